"""Which files make up a raster or a vector data set."""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import rasterio
from rasterio.errors import RasterioError

#: Drivers that take pixels from files or servers that they do not list.
_INDIRECT_DRIVERS = ("GTI", "WCS", "WMS", "WMTS")
_ARCHIVE = re.compile(r"(?:/vsi(?:zip|gzip|tar)/\{?)+")
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
#: What GDAL reads beside a vector file, by the file's suffix. pyogrio has no call that lists these.
_VECTOR_SIDECARS = {
    **dict.fromkeys((".shp", ".shx", ".dbf"), _SHAPEFILE),
    **dict.fromkeys((".mif", ".mid"), (".mif", ".mid")),
    **dict.fromkeys((".gml", ".xml"), (".xsd", ".gfs")),
    ".tab": (".dat", ".dbf", ".map", ".id", ".ind"),
}


def raster_files(path: Path) -> tuple[list[Path], bool]:
    """The local files that GDAL reads for a raster, and whether they hold all of its data.

    GDAL lists a VRT's sources, but not their sidecars or sources, so each listed name is opened in turn.
    """
    # Pixels are read through the resolved path, which may have other sidecars than a link has.
    waiting = [str(path), *([str(path.resolve())] if path.is_symlink() else [])]
    found, seen, complete = list[Path](), set[Path](), True
    while waiting:
        name = waiting.pop()
        if (identity := Path(name).parent.resolve() / Path(name).name) in seen:
            continue
        seen.add(identity)
        if local := _local_file(name):
            found.append(local)
        elif re.search("/vsi|://", name):  # on a server, which is not contacted for this
            complete = False
            continue
        try:
            with warnings.catch_warnings(action="ignore"), rasterio.open(name) as dataset:
                waiting += dataset.files
                if dataset.driver == "VRT":  # GDAL leaves the sources of a mask out of its list
                    waiting += map(str, _vrt_sources(Path(name), "MaskBand//SourceFilename"))
                complete &= bool(local or dataset.files) and dataset.driver not in _INDIRECT_DRIVERS
        except RasterioError:  # most sidecars are not rasters themselves
            complete &= local is not None
    return found, complete


def vector_files(path: Path) -> list[Path]:
    """A vector file or folder, then the files that GDAL reads with it."""
    found = {path.resolve(): path}
    waiting = [path]
    while waiting:
        main = waiting.pop()
        sidecars = [Path(f"{main}-wal")]  # SQLite's log holds the latest edits of an open GeoPackage
        for suffix in _VECTOR_SIDECARS.get(main.suffix.lower(), ()):
            sidecars += [main.with_suffix(suffix), main.with_suffix(suffix.upper())]
        sources = _vrt_sources(main, "SrcDataSource") if main.suffix.lower() == ".vrt" else []
        for file in (*sidecars, *sources):
            if (local := _local_file(str(file))) and local.resolve() not in found:
                found[local.resolve()] = local
                waiting += [local] if file in sources else []
    return list(found.values())


def _local_file(name: str) -> Path | None:
    """The file or folder that a name stands for in GDAL. For a member of an archive, that is the archive."""
    with suppress(OSError):  # the name may be no valid path
        if prefix := _ARCHIVE.match(name):
            member = Path(name[prefix.end() :].replace("}", ""))
            return next(filter(Path.is_file, (member, *member.parents)), None)
        if Path(name).exists():
            return Path(name)
    return None


def _vrt_sources(path: Path, element: str) -> list[Path]:
    try:
        sources = ElementTree.parse(path).findall(f".//{element}")
    except (OSError, ValueError, ElementTree.ParseError):  # GDAL reports this when the data is read
        return []
    return [
        (path.parent if source.get("relativeToVRT", "0") != "0" else Path()) / source.text.strip()
        for source in sources
        if source.text
    ]
