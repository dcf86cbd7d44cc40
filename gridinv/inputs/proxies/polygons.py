"""Polygons with an amount each, such as counties, spread inside by area or by another proxy."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

from gridinv.inputs.point_locations import stated_regions, with_region_column
from gridinv.inputs.proxies.proxy_data import ProxyByYear, ProxyContext, ProxyData, nearest
from gridinv.inputs.proxies.weight_columns import feature_weights, rows_of_year
from gridinv.io.vectors.features import read_features
from gridinv.recipe.proxies import PolygonsSpec


@dataclass(frozen=True, eq=False)
class Polygons:
    label: str
    shapes: np.ndarray
    amount: np.ndarray | None  # of each polygon; None where each counts by what the fine proxy has in it
    factor: np.ndarray  # by class
    region: np.ndarray  # as stated; negative where the position decides
    fine: ProxyData
    empty: np.ndarray  # shapes that have no amount, but show that the proxy reaches there


def read(spec: PolygonsSpec, context: ProxyContext) -> ProxyByYear:
    notes, fine = context.notes, context.other(spec.refine or "area")
    expect = [spec.weight or "weight"]
    features = read_features(spec.polygons, spec, "polygons", context.files, notes, context.label, expect)
    table = with_region_column(features.table, context.regions)
    by_year, factors = feature_weights(table, spec, shapely.bounds(features.shapes), notes)
    has_amounts = bool(spec.weight or table.find("weight") or table.year_columns())
    region = stated_regions(table, context.regions, notes)

    @cache
    def proxy_data(held: int | None, inside: ProxyData) -> ProxyData:
        weight = by_year[held]()
        keep = weight * factors > 0
        amount = weight[keep] if has_amounts else None
        polygons = Polygons(
            table.label,
            features.shapes[keep],
            amount,
            factors[keep],
            region[keep],
            inside,
            features.shapes[~keep & rows_of_year(table, held)],
        )
        return ProxyData(context.name, polygons, held or inside.year, inside.modelled)

    return lambda year: proxy_data(nearest(by_year, year), fine(year))
