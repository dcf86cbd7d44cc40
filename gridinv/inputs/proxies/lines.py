"""Line proxies, such as roads. Each line counts by its length on the Earth times its weight."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

from gridinv.core.periods import nearest
from gridinv.inputs.proxies.proxy_data import ProxyByYear, ProxyContext, ProxyData
from gridinv.inputs.proxies.weight_columns import feature_weights
from gridinv.io.vectors.features import read_features
from gridinv.recipe.proxies import LinesSpec


@dataclass(frozen=True, eq=False)
class Lines:
    """The lines that have a positive weight, in longitude and latitude."""

    shapes: np.ndarray
    weight: np.ndarray  # per metre


def read(spec: LinesSpec, context: ProxyContext) -> ProxyByYear:
    """Read a line proxy. For each year, the weights of the nearest available year are used."""
    notes, expect = context.notes, [spec.weight or "weight"]
    features = read_features(spec.lines, spec, "lines", context.files, notes, context.label, expect)
    by_year, factors = feature_weights(features.table, spec, shapely.bounds(features.shapes), notes)

    @cache
    def proxy_data(data_year: int | None) -> ProxyData:
        weight = by_year[data_year]() * factors
        return ProxyData(context.name, Lines(features.shapes[weight > 0], weight[weight > 0]), data_year)

    return lambda year: proxy_data(nearest(by_year, year))
