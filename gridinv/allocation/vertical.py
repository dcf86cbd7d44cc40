"""Vertical allocation: each sector's share in a model's layers, and the layer that each stack reaches."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from gridinv.allocation.gridded_inventory import GriddedInventory
from gridinv.allocation.inventory import Inventory
from gridinv.core.interval_overlaps import overlap_shares
from gridinv.core.problems import InputError, Level, Notes, listing
from gridinv.inputs.grids.layers import Layers, geos_chem_layers
from gridinv.inputs.grids.targets import TargetGrid
from gridinv.recipe.sectors import SectorSpec

_GIVE_LAYERS = "Give layer_tops: the path of a wrfinput or METCRO3D file, or the top of each layer in metres."


def model_layers(inventory: Inventory, target: TargetGrid, format: str) -> Layers | None:
    """The layers of one format on a grid, or None if they are not known.

    Tops that the recipe lists serve every format. Without ``layer_tops``, a recipe asks for the model's own
    layers by a preset or heights in any sector.
    """
    if isinstance(target.spec.layer_tops, list):
        return target.layers
    if not (
        target.spec.layer_tops or any(spec.preset or spec.heights for spec in inventory.sectors.values())
    ):
        return None
    return geos_chem_layers() if format == "hemco" else target.layers


def vertical_profile(sector: SectorSpec, layers: Layers | None) -> tuple[float, ...]:
    """A sector's share in each layer, from the ground up to the highest layer that has any.

    Mass is even within each slab of ``heights``. The highest layer also takes all that lies above it.

    >>> vertical_profile(SectorSpec(heights={20: 1, 100: 1}), Layers((40, 60)))
    (0.625, 0.375)
    """
    shares = sector.vertical or [1.0]
    if sector.heights and layers:
        slabs, edges = np.array([0, *sector.heights]), np.array([0, *layers.tops[:-1], np.inf])
        shares = (overlap_shares(slabs, edges, latitude=False) @ list(sector.heights.values())).tolist()
    return tuple(np.trim_zeros(shares, "b"))


def vertical_profiles(
    sectors: Mapping[str, SectorSpec], layers: Layers | None, label: str, notes: Notes
) -> dict[str, tuple[float, ...]]:
    """The vertical profile of each sector. Heights without layers are an error."""
    highest = {name: _highest(spec.heights) for name, spec in sectors.items() if spec.heights}
    if layers is None and highest:
        raise InputError(
            f"{label}: the heights of {listing(highest)} are in metres, but the model's layers are not "
            f"known. {_GIVE_LAYERS} To emit at the ground instead, give each such sector vertical = [1], and "
            "no heights."
        )
    if layers and layers.origin:
        tops = listing((f"{top:.0f}" for top in layers.tops), 12)
        notes.add(
            f"{label}: the tops of the layers, in metres, are {tops}. They are {layers.origin}, and do not "
            "follow the terrain or the weather.",
            Level.INFO,
        )
    if layers and (above := [name for name, top in highest.items() if top > layers.tops[-1]]):
        notes.add(
            f"{label}: the heights of {listing(above)} reach {max(highest.values()):g} m, and what lies "
            f"above {layers.tops[-1]:g} m is put into the highest layer. To avoid that, give more layer_tops."
        )
    return {name: vertical_profile(spec, layers) for name, spec in sectors.items()}


def _highest(heights: Mapping[float, float]) -> float:
    return max(top for top, share in heights.items() if share)


def _layer_at(height: np.ndarray, layers: Layers) -> np.ndarray:
    return np.minimum(np.searchsorted(layers.tops, height, "right"), len(layers.tops) - 1)


def stack_layers(
    sources: pd.DataFrame, gridded: GriddedInventory, layers: Layers | None, notes: Notes
) -> np.ndarray:
    """The layer of each point source, from 0, or -1 where the vertical profile of its sector applies."""
    height = sources["height"].to_numpy()
    has_stack = ~np.isnan(height) & (sources["cell"].to_numpy() < gridded.grid.size)
    levels = np.full(len(sources), -1)
    if layers is not None:
        levels[has_stack] = _layer_at(height[has_stack], layers)
        if (above := has_stack & (height >= layers.tops[-1])).any():
            notes.add(
                f"grids.{gridded.name}: stacks of {layers.tops[-1]:g} m or more emit into the highest layer "
                f"of layer_tops ({listing(sources['origin'][above], 3)})."
            )
    elif has_stack.any():
        notes.add(
            f"grids.{gridded.name} has no layer_tops, so stack heights are not used. Point sources follow "
            f"the vertical profile of their sector. {_GIVE_LAYERS}"
        )
    return levels


def shared_layer_count(inventory: Inventory, targets: Iterable[TargetGrid], format: str) -> int:
    """The number of layers that suffices for all of the grids, whichever stacks lie in each."""
    sectors = [spec for spec in inventory.sectors.values() if spec.medium == "air"]
    emissions = (e for total in inventory.totals for series, _ in total.pieces for e in series.values())
    stacks = np.nan_to_num(
        [emission.sources["height"].max() for emission in emissions if len(emission.sources)]
    )
    counts = [1]
    for layers in (model_layers(inventory, target, format) for target in targets):
        counts += (len(vertical_profile(spec, layers)) for spec in sectors)
        if layers:  # A model's file has layers up to the stratosphere.
            counts += (_layer_at(stacks, layers) + 1).tolist() if layers.origin else [len(layers.tops)]
    return max(counts)
