"""A raster as a proxy, alone or as coarse pixels that another proxy refines."""

from dataclasses import dataclass
from functools import cache

from gridinv.inputs.proxies.proxy_data import Proxy, Reading, Version, nearest
from gridinv.io.rasters import Raster
from gridinv.io.rasters.opening import open_rasters
from gridinv.recipe.proxies import RasterSpec


@dataclass(frozen=True, eq=False)
class CoarseRaster:
    raster: Raster
    fine: Version


def read(spec: RasterSpec, reading: Reading) -> Proxy:
    by_year = open_rasters(reading.name, spec, reading.files, reading.notes)
    fine = reading.other(spec.refine) if spec.refine else None

    @cache
    def version(held: int | None, inside: Version | None) -> Version:
        raster = by_year[held]()
        if inside is None:
            return Version(reading.name, raster, held)
        return Version(reading.name, CoarseRaster(raster, inside), held or inside.year, inside.modelled)

    return lambda year: version(nearest(by_year, year), fine(year) if fine else None)
