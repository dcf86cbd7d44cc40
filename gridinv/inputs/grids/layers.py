"""The heights of a model's vertical layers: from the recipe, from a WRF or MCIP file, or GEOS-Chem's."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridinv.core.problems import InputError
from gridinv.inputs.grids.opening import open_netcdf, read_text, within
from gridinv.io.checksums import InputFiles
from gridinv.recipe.grids import GridSpec

#: m/s², by which WRF converts between height and geopotential.
_WRF_GRAVITY = 9.81
#: The hybrid coefficients, Ap in Pa and Bp, at the top of GEOS-Chem's lowest 29 layers. Its grids of 47 and
#: 72 levels share them. They are from src/Core/hco_vertgrid_mod.F90 of HEMCO 3.12.
_AP = (
    *(4.804826, 659.3752, 1313.480, 1961.311, 2609.201, 3257.081, 3898.201, 4533.901, 5169.611, 5805.321),
    *(6436.264, 7062.198, 7883.422, 8909.992, 9936.521, 10918.17, 11895.86, 12869.59, 14291.00, 15626.00),
    *(16960.90, 18161.90, 19309.70, 20325.90, 21215.00, 21877.60, 22389.80, 22436.30, 21686.50),
)
_BP = (
    *(0.9849520, 0.9634060, 0.9418650, 0.9203870, 0.8989080, 0.8774290, 0.8560180, 0.8346609, 0.8133039),
    *(0.7919469, 0.7706375, 0.7493782, 0.7211660, 0.6858999, 0.6506349, 0.6158184, 0.5810415, 0.5463042),
    *(0.4945902, 0.4437402, 0.3928911, 0.3433811, 0.2944031, 0.2467411, 0.2003501, 0.1562241, 0.1136021),
    *(0.06372006, 0.02801004),
)


@dataclass(frozen=True)
class Layers:
    """The top of each layer in metres above the ground. One set of heights serves all cells and hours."""

    tops: tuple[float, ...]
    origin: str = ""  # where the heights were taken from, unless the recipe lists them


def geos_chem_layers() -> Layers:
    """GEOS-Chem's layers up to 10.5 km, over ground at sea level in the U.S. Standard Atmosphere of 1976."""
    pascal, kelvin, lapse_rate, exponent = 101325, 288.15, 0.0065, 5.25588
    pressure = np.array(_AP) + np.array(_BP) * pascal
    tops = kelvin / lapse_rate * (1 - (pressure / pascal) ** (1 / exponent))
    return Layers(tuple(tops.tolist()), "GEOS-Chem's 47 or 72 levels, in a standard atmosphere at sea level")


def read_layers(spec: GridSpec, files: InputFiles) -> Layers | None:
    """The layers that ``layer_tops`` lists or names, or else those in the file that defines the grid."""
    if isinstance(spec.layer_tops, list):
        return Layers(tuple(spec.layer_tops))
    if (path := spec.layer_tops or spec.wrf or spec.griddesc) is None:
        return None
    files.use(path)
    with within(path.name):
        tops = _mean_tops(path) if read_text(path) is None else np.empty(0)
        if tops.size and (np.diff(tops, prepend=0) > 0).all():
            return Layers(tuple(tops.tolist()), f"the mean over the cells of {path.name} at its first time")
        if spec.layer_tops:
            raise InputError(
                "has no rising heights of layers. As layer_tops, give a wrfinput or wrfout file with PH and "
                "PHB, MCIP's METCRO3D with ZF, or the tops in metres, such as [40, 100, 200, 400, 800, 1200]."
            )
    return None


def _mean_tops(path: Path) -> np.ndarray:
    """The mean height of each layer's top in a WRF or MCIP file. It is empty if the file has none."""
    with open_netcdf(path) as file:
        means = {
            name: np.ma.filled(array[(0,) * (array.ndim - 3) + (...,)].mean(axis=(1, 2), dtype=float), np.nan)
            for name, array in file.variables.items()
            if name in ("PH", "PHB", "ZF") and array.ndim >= 3 and array.size
        }
    if {"PH", "PHB"} <= set(means):
        edges = (means["PH"] + means["PHB"]) / _WRF_GRAVITY
        return edges[1:] - edges[0]  # the lowest edge is the terrain, HGT
    return means.get("ZF", np.empty(0))
