"""A raster as a proxy, alone or as coarse pixels that another proxy refines."""

from dataclasses import dataclass
from functools import cache

from gridinv.inputs.proxies.proxy_data import ProxyByYear, ProxyContext, ProxyData, nearest
from gridinv.io.rasters import Raster
from gridinv.io.rasters.opening import open_rasters
from gridinv.recipe.proxies import RasterSpec


@dataclass(frozen=True, eq=False)
class CoarseRaster:
    raster: Raster
    fine: ProxyData


def read(spec: RasterSpec, context: ProxyContext) -> ProxyByYear:
    by_year = open_rasters(context.name, spec, context.files, context.notes)
    fine = context.other(spec.refine) if spec.refine else None

    @cache
    def proxy_data(held: int | None, inside: ProxyData | None) -> ProxyData:
        raster = by_year[held]()
        if inside is None:
            return ProxyData(context.name, raster, held)
        return ProxyData(context.name, CoarseRaster(raster, inside), held or inside.year, inside.modelled)

    return lambda year: proxy_data(nearest(by_year, year), fine(year) if fine else None)
