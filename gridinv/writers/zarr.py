"""emissions.zarr: the content of emissions.nc, with each chunk written and read back by a dask task."""

import pickle
import warnings
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dask
import numpy as np
from dask.delayed import delayed
from scipy import sparse

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.spatial import FieldTerms
from gridinv.core.parallel import task
from gridinv.core.problems import InputError
from gridinv.grid import Grid
from gridinv.writers import cf
from gridinv.writers.context import RunContext
from gridinv.writers.formats import Writer

#: Time steps that one task writes.
STEPS = 12


def prepare(gridded: GriddedInventory, context: RunContext) -> Writer:
    if find_spec("zarr") is None:
        raise InputError(
            f'grids.{gridded.name}.formats: "zarr" needs a further package. Run: pip install -U zarr xarray'
        )
    return partial(_write, gridded, context)


def _write(gridded: GriddedInventory, context: RunContext, folder: Path) -> None:
    allocation, periods = gridded.allocation, gridded.inventory.periods
    store, variables = folder.resolve() / "emissions.zarr", cf.name_variables(gridded.inventory.variables)
    _create(gridded, context.provenance(), store)

    # Workers must see this folder anyway, so they take the weights from there and not from the client.
    weights = store.with_suffix(".weights")
    weights.write_bytes(pickle.dumps((allocation.grid, allocation.matrices)))
    shared, tasks = delayed(_load)(weights), []
    for key, variable in variables.items():
        steps = gridded.steps(variable)
        starts = range(0, len(steps), STEPS)
        tasks.append([task(_fill, store / key, at, steps[at : at + STEPS])(shared) for at in starts])
    with context.progress.tasks(f"writing {gridded.name}"):
        (found,) = dask.compute(tasks)
    weights.unlink()
    for draft in store.rglob("*.partial"):  # of a worker that died while it wrote
        draft.unlink()
    for variable, masses in zip(variables.values(), found, strict=True):
        for period, kg in zip(periods, np.concatenate(masses), strict=True):
            gridded.check(kg, variable, period, store.name)


def _create(gridded: GriddedInventory, provenance: dict[str, Any], store: Path) -> None:
    import zarr

    grid, periods = gridded.grid, gridded.inventory.periods
    skeleton = cf.skeleton(grid, periods).assign_attrs(provenance)
    # Format 2 is the one that GDAL, netCDF-C and every xarray read.
    no_fill = {key: {"_FillValue": None} for key in skeleton.variables}
    skeleton.to_zarr(store, zarr_format=2, consolidated=False, encoding=no_fill)
    group = zarr.open_group(store, zarr_format=2)
    for key, variable in cf.name_variables(gridded.inventory.variables).items():
        attributes: dict[str, Any] = {
            **cf.attributes(variable, grid),
            "_ARRAY_DIMENSIONS": list(cf.dimensions(grid)),
        }
        shape, chunks = (len(periods), *grid.shape), (1, *grid.shape)
        group.create_array(
            key, shape=shape, chunks=chunks, dtype="f4", fill_value=np.nan, attributes=attributes
        )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        zarr.consolidate_metadata(store, zarr_format=2)


def _load(path: Path) -> tuple[Grid, list[sparse.csr_array]]:
    return pickle.loads(path.read_bytes())


def _fill(
    path: Path,
    start: int,
    steps: Sequence[tuple[FieldTerms, float]],
    shared: tuple[Grid, list[sparse.csr_array]],
) -> list[float]:
    """Write some time steps of one variable, and return the kg that each holds when read back."""
    import zarr

    (grid, matrices), array, found = shared, zarr.open_array(path, mode="r+", zarr_format=2), []
    for at, (field_terms, seconds) in enumerate(steps, start):
        array[at] = field_terms.flux(matrices, grid, seconds, np.float32)
        found.append(float(np.einsum("ij,ij", np.asarray(array[at]), grid.cell_area)) * seconds)
    return found
