"""List the files that make up a raster or vector data set, including sidecars such as .prj and .tfw."""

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
#: The files that GDAL reads with a vector file, by the file's suffix. pyogrio has no call that lists these.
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
    # Pixels are read through the resolved path, whose sidecars may differ from those of a link.
    pending = [str(path), *([str(path.resolve())] if path.is_symlink() else [])]
    files, seen, complete = list[Path](), set[Path](), True
    while pending:
        name = pending.pop()
        if (identity := Path(name).parent.resolve() / Path(name).name) in seen:
            continue
        seen.add(identity)
        if local := _local_file(name):
            files.append(local)
        elif re.search("/vsi|://", name):  # a remote file; its server is not contacted
            complete = False
            continue
        try:
            with warnings.catch_warnings(action="ignore"), rasterio.open(name) as dataset:
                pending += dataset.files
                if dataset.driver == "VRT":  # GDAL leaves the sources of a mask out of its list
                    pending += map(str, _vrt_sources(Path(name), "MaskBand//SourceFilename"))
                complete &= bool(local or dataset.files) and dataset.driver not in _INDIRECT_DRIVERS
        except RasterioError:  # most sidecars are not rasters themselves
            complete &= local is not None
    return files, complete


def vector_files(path: Path) -> list[Path]:
    """The path of a vector file or folder, followed by the files that GDAL reads with it."""
    files = {path.resolve(): path}
    pending = [path]
    while pending:
        main = pending.pop()
        sidecars = [Path(f"{main}-wal")]  # SQLite's log holds the latest edits of an open GeoPackage
        for suffix in _VECTOR_SIDECARS.get(main.suffix.lower(), ()):
            sidecars += [main.with_suffix(suffix), main.with_suffix(suffix.upper())]
        sources = _vrt_sources(main, "SrcDataSource") if main.suffix.lower() == ".vrt" else []
        for file in (*sidecars, *sources):
            if (local := _local_file(str(file))) and local.resolve() not in files:
                files[local.resolve()] = local
                pending += [local] if file in sources else []
    return list(files.values())


def _local_file(name: str) -> Path | None:
    """The local file or folder for a GDAL name, or None. For a member of an archive, it is the archive."""
    with suppress(OSError):  # the name may not be a valid path
        if prefix := _ARCHIVE.match(name):
            member = Path(name[prefix.end() :].replace("}", ""))
            return next(filter(Path.is_file, (member, *member.parents)), None)
        if Path(name).exists():
            return Path(name)
    return None


def _vrt_sources(path: Path, element: str) -> list[Path]:
    """The paths in the given XML elements of a VRT file."""
    try:
        sources = ElementTree.parse(path).findall(f".//{element}")
    except (OSError, ValueError, ElementTree.ParseError):  # GDAL reports this when the data is read
        return []
    return [
        (path.parent if source.get("relativeToVRT", "0") != "0" else Path()) / source.text.strip()
        for source in sources
        if source.text
    ]
