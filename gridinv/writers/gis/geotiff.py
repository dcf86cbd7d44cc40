"""geotiff/: Cloud-Optimised GeoTIFFs for each species and time step, with a band for each sector."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.inventory import EmissionVariable
from gridinv.core.periods import Period
from gridinv.core.problems import InputError
from gridinv.core.safe_names import distinct, file_name
from gridinv.core.sphere import snap
from gridinv.grid import Grid
from gridinv.writers import cf
from gridinv.writers.context import RunContext
from gridinv.writers.formats import Writer
from gridinv.writers.gis.qgis_style import write_style

_BLOCK = 256
#: The attributes of a variable in emissions.nc that are also tags of its band.
_TAGS = ("species", "sector", "medium", "part_of", "weighted_sum_unit", "modelled_proxies", "attribution")
#: The intermediate file, which is held in memory, is compressed if it has more bytes than this.
_LARGE = 2**28


def prepare(gridded: GriddedInventory, context: RunContext) -> Writer:
    grid = gridded.grid
    for edges in (grid.x_edges, grid.y_edges):
        steps = np.diff(edges)
        if np.ptp(steps) > 1e-6 * steps.max():
            raise InputError(
                f"grids.{gridded.name}.formats: a GeoTIFF needs cells of one size, but this grid's sizes "
                f'range from {steps.min():g} to {steps.max():g}. Choose "geopackage" or "netcdf" for it.'
            )
    return partial(_write, gridded, context)


def _write(gridded: GriddedInventory, context: RunContext, folder: Path) -> None:
    allocation, by_species = gridded.allocation, defaultdict[str, list[EmissionVariable]](list)
    grid, km2 = allocation.grid, allocation.grid.cell_area / 1e6
    for variable in gridded.inventory.variables:
        by_species[variable.species].append(variable)
    stems = dict(zip(by_species, distinct(map(file_name, by_species)), strict=True))
    kept = ("title", "source", "history", "comment", "gridinv_version", "input_sha256")
    tags = {key: value for key, value in context.provenance().items() if key in kept}
    (folder / "geotiff").mkdir()

    def band_values(period: Period, divisor: np.ndarray, variable: EmissionVariable) -> np.ndarray:
        return (allocation.mass(variable, period.year, period.month) / divisor)[::-1].astype(np.float32)

    steps = list(product(by_species.items(), gridded.inventory.periods, (False, True)))
    label = f"writing {gridded.name}/geotiff"
    for (species, variables), period, per_area in context.progress.steps(steps, label):
        date = f"{period.year}-{period.month:02d}" if period.month else str(period.year)
        path = folder / "geotiff" / f"{stems[species]}_{date}_per_{'km2' if per_area else 'cell'}.tif"
        unit = f"{_printable(variables[0].unit)}/{'km2' if per_area else 'cell'}/"
        unit += "month" if period.month else "year"
        divisor = km2 if per_area else np.ones((1, 1))
        field = partial(band_values, period, divisor)
        # GDAL does not report every failure to write, so it builds the file in memory and Python writes it.
        path.write_bytes(_encode(grid, variables, field, unit, {**tags, "species": species, "period": date}))
        with rasterio.open(path) as file:
            # A block holds every band, so reading by band would decode a large file once for each.
            masses, scale = np.zeros(len(variables)), np.broadcast_to(divisor, grid.shape)[::-1]
            for _, window in file.block_windows():
                masses += np.einsum("bij,ij->b", file.read(window=window), scale[window.toslices()])
            write_style(path.with_suffix(".qml"), file.read(1), unit)
        for kg, variable in zip(masses, variables, strict=True):
            gridded.check(kg, variable, period, f"geotiff/{path.name}")


def _encode(
    grid: Grid,
    variables: Sequence[EmissionVariable],
    field: Callable[[EmissionVariable], np.ndarray],
    unit: str,
    tags: Mapping[str, str],
) -> bytes:
    """The bytes of a Cloud-Optimised GeoTIFF. ``field`` gives each variable's band, with north at the top."""
    (rows, columns), x, y = grid.shape, grid.x_edges, grid.y_edges
    dx, dy = snap([(x[-1] - x[0]) / columns, (y[-1] - y[0]) / rows])
    layout = {"tiled": True, "blockxsize": _BLOCK, "blockysize": _BLOCK, "interleave": "band"}
    layout["bigtiff"] = "if_safer"
    options = {"compress": "zstd", "zstd_level": 1} if 4 * grid.size * len(variables) > _LARGE else {}
    with MemoryFile() as draft, MemoryFile() as final:
        with draft.open(
            driver="GTiff", height=rows, width=columns, count=len(variables), dtype="float32",
            crs=grid.crs or "EPSG:4326", transform=Affine(dx, 0, x[0], 0, -dy, y[-1]), **layout, **options,
        ) as file:  # fmt: skip
            file.update_tags(**tags)
            for band, variable in enumerate(variables, 1):
                file.write(field(variable), band)
                attrs = cf.attributes(variable, grid)
                file.update_tags(band, **{key: attrs[key] for key in _TAGS if key in attrs})
                file.set_band_description(band, _printable(attrs["long_name"]))
                file.set_band_unit(band, unit)
        # Every GIS reads deflate. Overviews are averages, so that one style suits every zoom level.
        rasterio.shutil.copy(
            draft.name, final.name, driver="COG", compress="deflate", level=1, blocksize=_BLOCK,
            resampling="average", bigtiff="if_safer", num_threads="all_cpus",
        )  # fmt: skip
        return final.read()


def _printable(text: str) -> str:
    """Replace control characters, which the XML that stores a GeoTIFF's band names does not allow."""
    return re.sub(r"[\x00-\x1f]", " ", text)
