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

from gridinv.allocation.plan import Plan
from gridinv.allocation.spatial import FieldTerms
from gridinv.core.parallel import task
from gridinv.core.problems import InputError
from gridinv.grid import Grid
from gridinv.writers import cf
from gridinv.writers.formats import Writer

#: Time steps that one task writes.
STEPS = 12


def prepare(plan: Plan, name: str) -> Writer:
    if find_spec("zarr") is None:
        raise InputError(
            f'grids.{name}.formats: "zarr" needs a further package. Run: pip install -U zarr xarray'
        )
    return partial(_write, plan, name)


def _write(plan: Plan, name: str, folder: Path) -> None:
    allocation, periods = plan.allocations[name], plan.periods
    store, variables = folder.resolve() / "emissions.zarr", cf.name_variables(plan.inventory.variables)
    _create(plan, allocation.grid, store)

    # Workers must see this folder anyway, so they take the weights from there and not from the client.
    weights = store.with_suffix(".weights")
    weights.write_bytes(pickle.dumps((allocation.grid, allocation.matrices)))
    shared, tasks = delayed(_load)(weights), []
    for key, variable in variables.items():
        steps = [
            (allocation.field_terms(variable, period.year, period.month), period.seconds)
            for period in periods
        ]
        starts = range(0, len(steps), STEPS)
        tasks.append([task(_fill, store / key, at, steps[at : at + STEPS])(shared) for at in starts])
    with plan.progress.tasks(f"writing {name}"):
        (found,) = dask.compute(tasks)
    weights.unlink()
    for draft in store.rglob("*.partial"):  # of a worker that died while it wrote
        draft.unlink()
    for variable, masses in zip(variables.values(), found, strict=True):
        for period, kg in zip(periods, np.concatenate(masses), strict=True):
            plan.mass_balances[name].check(kg, variable, period.year, period.month, f"{name}/{store.name}")


def _create(plan: Plan, grid: Grid, store: Path) -> None:
    import zarr

    skeleton = cf.skeleton(grid, plan.periods).assign_attrs(cf.provenance(plan))
    # Format 2 is the one that GDAL, netCDF-C and every xarray read.
    no_fill = {key: {"_FillValue": None} for key in skeleton.variables}
    skeleton.to_zarr(store, zarr_format=2, consolidated=False, encoding=no_fill)
    group = zarr.open_group(store, zarr_format=2)
    for key, variable in cf.name_variables(plan.inventory.variables).items():
        attributes: dict[str, Any] = {
            **cf.attributes(variable, grid),
            "_ARRAY_DIMENSIONS": list(cf.dimensions(grid)),
        }
        shape, chunks = (len(plan.periods), *grid.shape), (1, *grid.shape)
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
