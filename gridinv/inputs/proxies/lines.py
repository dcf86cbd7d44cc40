"""Lines, such as roads, which count by true length times their weight."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

from gridinv.inputs.proxies.proxy_data import Proxy, Reading, Version, nearest
from gridinv.inputs.proxies.weight_columns import feature_weights
from gridinv.io.vectors.features import read_features
from gridinv.recipe.proxies import LinesSpec


@dataclass(frozen=True, eq=False)
class Lines:
    shapes: np.ndarray
    weight: np.ndarray  # for each metre


def read(spec: LinesSpec, reading: Reading) -> Proxy:
    notes = reading.notes
    features = read_features(
        spec.lines, spec, "lines", reading.files, notes, reading.label, [spec.weight or "weight"]
    )
    by_year, factors = feature_weights(features.table, spec, shapely.bounds(features.shapes), notes)

    @cache
    def version(held: int | None) -> Version:
        weight = by_year[held]() * factors
        return Version(reading.name, Lines(features.shapes[weight > 0], weight[weight > 0]), held)

    return lambda year: version(nearest(by_year, year))
