"""Lines, such as roads, which count by true length times their weight."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

from gridinv.inputs.proxies.proxy_data import ProxyByYear, ProxyContext, ProxyData, nearest
from gridinv.inputs.proxies.weight_columns import feature_weights
from gridinv.io.vectors.features import read_features
from gridinv.recipe.proxies import LinesSpec


@dataclass(frozen=True, eq=False)
class Lines:
    shapes: np.ndarray
    weight: np.ndarray  # for each metre


def read(spec: LinesSpec, context: ProxyContext) -> ProxyByYear:
    notes = context.notes
    features = read_features(
        spec.lines, spec, "lines", context.files, notes, context.label, [spec.weight or "weight"]
    )
    by_year, factors = feature_weights(features.table, spec, shapely.bounds(features.shapes), notes)

    @cache
    def proxy_data(held: int | None) -> ProxyData:
        weight = by_year[held]() * factors
        return ProxyData(context.name, Lines(features.shapes[weight > 0], weight[weight > 0]), held)

    return lambda year: proxy_data(nearest(by_year, year))
