"""Vertical allocation: a sector's vertical profile, and the model layer that each stack reaches."""

import numpy as np
import pandas as pd

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.core.problems import Notes, listing
from gridinv.recipe.sectors import SectorSpec


def vertical_profile(sector: SectorSpec) -> tuple[float, ...]:
    """A sector's share in each layer, from the ground up to the highest layer that has any."""
    return tuple(np.trim_zeros(sector.vertical or [1.0], "b"))


def stack_layers(sources: pd.DataFrame, gridded: GriddedInventory, notes: Notes) -> np.ndarray:
    """The layer of each point source, from 0, or -1 where the vertical profile of its sector applies."""
    tops, height = gridded.target.spec.layer_tops, sources["height"].to_numpy()
    has_stack = ~np.isnan(height) & (sources["cell"].to_numpy() < gridded.grid.size)
    layers = np.full(len(sources), -1)
    if tops is not None:
        layers[has_stack] = np.minimum(np.searchsorted(tops, height[has_stack], "right"), len(tops) - 1)
        if (above := has_stack & (height >= tops[-1])).any():
            notes.add(
                f"grids.{gridded.name}: stacks of {tops[-1]:g} m or more emit into the highest layer of "
                f"layer_tops ({listing(sources['origin'][above], 3)})."
            )
    elif has_stack.any():
        notes.add(
            f"grids.{gridded.name} has no layer_tops, so stack heights are not used. Point sources follow "
            "the vertical profile of their sector."
        )
    return layers
