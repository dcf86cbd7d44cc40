"""A grid's fluxes as a lazy xarray Dataset."""

from collections.abc import Sequence
from functools import partial
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import delayed
from scipy import sparse

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.spatial import FieldTerms
from gridinv.grid import Grid
from gridinv.writers import cf


def lazy_dataset(gridded: GriddedInventory, provenance: dict[str, Any]) -> xr.Dataset:
    """The variables of emissions.nc in float64, with one dask chunk for each time step."""
    grid, periods = gridded.grid, gridded.inventory.periods
    shared = delayed((grid, gridded.allocation.matrices), traverse=False)
    fluxes = {}
    for key, variable in cf.name_variables(gridded.inventory).items():
        data = da.map_blocks(
            partial(_flux, gridded.steps(variable)),
            shared,
            chunks=((1,) * len(periods), *((size,) for size in grid.shape)),
            meta=np.zeros((0, 0, 0)),
            name=f"{key}-{uuid4().hex}",
        )
        fluxes[key] = (cf.dimensions(grid), data, cf.attributes(variable, grid))
    dataset = xr.decode_cf(cf.skeleton(grid, periods).assign(fluxes).assign_attrs(provenance))
    return dataset.set_coords("crs")  # so that each variable carries it, for rioxarray


def _flux(
    steps: Sequence[tuple[FieldTerms, float]],
    shared: tuple[Grid, list[sparse.csr_array]],
    block_id: tuple[int, ...] = (0,),
) -> np.ndarray:
    """One chunk in kg m-2 s-1, as (1, rows, columns). dask supplies ``block_id``."""
    (grid, matrices), (field_terms, seconds) = shared, steps[block_id[0]]
    return field_terms.flux(matrices, grid, seconds, float)[None]
