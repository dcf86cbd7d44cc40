"""emissions.nc. It is written tile by tile to limit memory, and then read back and checked."""

from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache, partial
from itertools import islice, product
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.spatial import FieldTerms
from gridinv.allocation.tiles import Tiles, Tiling, tile_shape
from gridinv.core.netcdf_files import NetcdfFile
from gridinv.core.parallel import in_threads, threads
from gridinv.writers import cf
from gridinv.writers.context import RunContext
from gridinv.writers.formats import Writer
from gridinv.writers.netcdf_chunks import Chunks, Place, open_chunks

#: The shuffle filter is off, because it makes compressed emission fields larger.
COMPRESSION: dict[str, Any] = {"compression": "zlib", "complevel": 1, "shuffle": False}
#: The number of planes, which are the fields of one variable and time step, that a task handles in one tile.
_PLANES = 100
#: Some planes, each as the name of its variable and its time step.
_Batch = tuple[tuple[str, int], ...]


def prepare(gridded: GriddedInventory, context: RunContext) -> Writer:
    return partial(_write, gridded, context)


def _write(gridded: GriddedInventory, context: RunContext, folder: Path) -> None:
    periods, path, grid = gridded.inventory.periods, folder / "emissions.nc", gridded.grid
    variables, cells = cf.name_variables(gridded.inventory), cf.blank_cells(grid)
    with create(path, cf.skeleton(grid, periods, cells).assign_attrs(context.provenance()), cells) as file:
        for key, variable in variables.items():
            add_field(file, key, cf.dimensions(grid), cf.attributes(variable, grid))
    planes = list(product(variables, range(len(periods))))
    batches = [tuple(planes[start : start + _PLANES]) for start in range(0, len(planes), _PLANES)]
    jobs = list(product(batches, range(len(gridded.tiling.windows))))

    @lru_cache(threads() + 1)
    def rates(batch: _Batch) -> list[FieldTerms]:
        return [gridded.rates(variables[key], periods[step]) for key, step in batch]

    def contents(job: tuple[_Batch, int]) -> Iterator[tuple[Place, np.ndarray | None]]:
        batch, tile = job
        rows, columns = gridded.tiling.windows[tile]
        for name, values in cf.cell_values(grid, rows, columns).items() if batch is batches[0] else ():
            yield (name, (rows.start, columns.start, 0)[: values.ndim]), gridded.tiling.padded(values)
        for (key, step), own in zip(batch, rates(batch), strict=True):
            yield (key, (step, rows.start, columns.start)), tiles.flux(own, tile)

    # Only one process can write a file, so this uses local threads even if there is a dask cluster.
    tiles = Tiles(gridded.tiling, gridded.allocation.matrices)
    with open_chunks(path, "r+") as chunks, context.progress.tasks(f"writing {gridded.name}", len(jobs)):
        list(in_threads(chunks.write, map(contents, jobs)))
    with context.progress.tasks(f"checking {gridded.name}", len(jobs)):
        kg = _read_back(path, gridded.tiling, jobs)
    for (key, step), own in zip(planes, kg, strict=True):
        gridded.check(own, variables[key], periods[step], path.name)


def _read_back(path: Path, tiling: Tiling, jobs: list[tuple[_Batch, int]]) -> np.ndarray:
    """The kg of every plane as a user would find it, using only the file's own areas and time bounds."""

    def masses(chunks: Chunks, job: tuple[_Batch, int]) -> list[float]:
        batch, tile = job
        corner = tuple(span.start for span in tiling.windows[tile])
        stored = chunks.read([("cell_area", corner), *((key, (step, *corner)) for key, step in batch)])
        area = np.asarray(next(stored), np.float32).ravel()
        return [
            0.0 if flux is None else _dot(flux.ravel(), area) * seconds[step]
            for flux, (_, step) in zip(stored, batch, strict=True)
        ]

    with NetcdfFile(path) as file:
        seconds = np.diff(np.asarray(file["time_bnds"][:])).ravel() * 86400
    with open_chunks(path, "r") as chunks:
        found, count = in_threads(partial(masses, chunks), jobs), len(tiling.windows)
        first = np.array(list(islice(found, count)))
        others = [np.sum(by_tile, axis=0) for by_tile in iter(lambda: list(islice(found, count)), [])]
    # The NetCDF library reads the fullest and the emptiest tile of a plane, to prove that it can.
    with open_chunks(path, "r", library=True) as chunks:
        for tile in {first[:, 0].argmax(), first[:, 0].argmin()} if np.isfinite(first).all() else ():
            first[tile, :1] = masses(chunks, (jobs[0][0][:1], int(tile)))
    return np.concatenate([first.sum(axis=0), *others])


def _dot(flux: np.ndarray, area: np.ndarray) -> float:
    """The sum of products. Only eight at a time are added in float32, which errs by less than 6e-7.

    >>> _dot(np.arange(10, dtype="f4"), np.full(10, 2, "f4"))
    90.0
    """
    whole = flux.size // 8 * 8
    sums = np.einsum("ij,ij->j", flux[:whole].reshape(8, -1), area[:whole].reshape(8, -1))
    return float(sums.sum(dtype=float) + flux[whole:] @ area[whole:])


def create(path: Path, skeleton: xr.Dataset, tiled: Collection[str] = ()) -> NetcdfFile:
    """Create a file with the contents of ``skeleton``, and return it open so that fields can be added.

    The ``tiled`` variables are chunked like the fields, and left for the caller to fill.
    """
    file = NetcdfFile(path, "w", format="NETCDF4")
    try:
        file.setncatts(_as_characters(skeleton.attrs))
        for dimension, size in skeleton.sizes.items():
            file.createDimension(str(dimension), size)
        for key in (*skeleton.coords, *skeleton.data_vars):
            array = skeleton[key].variable
            options = COMPRESSION if array.ndim > 1 else {}
            if key in tiled:
                options = options | {"chunksizes": tile_shape(array.shape[:2]) + array.shape[2:]}
            variable = file.createVariable(str(key), array.dtype, tuple(map(str, array.dims)), **options)
            variable.setncatts(_as_characters(array.attrs))
            if key not in tiled:
                variable[...] = array.to_numpy()
    except BaseException:
        file.close()
        raise
    return file


def add_field(
    file: NetcdfFile, name: str, dimensions: tuple[str, ...], attributes: Mapping[str, Any]
) -> netCDF4.Variable:
    """Add a compressed float32 variable whose chunks are tiles of horizontal planes."""
    sizes = (1,) * (len(dimensions) - 2) + tile_shape([len(file.dimensions[own]) for own in dimensions[-2:]])
    # Each chunk is written once. With a cache, all chunks would stay in memory until the file is closed.
    field = file.createVariable(name, "f4", dimensions, chunksizes=sizes, chunk_cache=1, **COMPRESSION)
    field.setncatts(_as_characters(attributes))
    field.set_auto_maskandscale(False)
    return field


def _as_characters(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes with text as bytes, so that it is stored in NetCDF's character type.

    The library would store non-ASCII text in the string type, which Fortran programs cannot read.
    """
    return {name: value.encode() if isinstance(value, str) else value for name, value in attributes.items()}
