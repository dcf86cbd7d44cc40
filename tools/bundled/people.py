"""The model of population and GDP inside each province.

Its weights are set by reasoning, and fitted to nothing: proxies/README.md gives the reasons.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

from .settlements import CITY, DENSE_TOWN, SEMI_DENSE_TOWN, WATER

URBAN_PEOPLE = 0.6389  # of the mainland, 2020 census
URBAN_GDP = 0.9  # assumed: all but farming
# Rural people per km², against cropland. MODIS calls the south's mosaic of fields and woods savanna.
HABITABLE = {12: 1.0, 14: 1.0, 13: 1.0, 8: 0.5, 9: 0.5, 10: 0.02} | dict.fromkeys(range(1, 8), 0.1)
REMOTE = 0.02  # the most that land far from any light can have, which is that of pasture
NEAR_PIXELS = 4  # about 10 km
# The least and the most persons per km² of each settlement class, after the thresholds that define it.
LIMITS = [(0, 50), (0, 50), (50, 300), (300, 1500), (300, 1500), (300, 1500), (1500, None), (1500, None)]
# Cities and towns. In China, the suburban class is mostly densely farmed plain.
URBAN_CLASSES = [SEMI_DENSE_TOWN, DENSE_TOWN, CITY]

# Persons, and GDP in millions of US dollars, in 2020. proxies/README.md gives the sources.
BEYOND_MAINLAND = {
    "Taiwan": (23_561_236, 669_300),
    "Hong Kong": (7_474_200, 346_586),
    "Macao": (683_218, 24_300),
}
MAINLAND_GDP_IN_DOLLARS = 14_722_731


@dataclass(frozen=True)
class Signs:
    """Four signs of people, each as a pixel's share of the whole country."""

    light: np.ndarray
    cities: np.ndarray
    dim_light: np.ndarray
    farmland: np.ndarray

    def blend(self, urban: float) -> np.ndarray:
        """Neither sign of each pair is known to be the better, so they count alike."""
        return urban * (self.light + self.cities) / 2 + (1 - urban) * (self.dim_light + self.farmland) / 2


def read_totals(path: Path) -> pd.DataFrame:
    """Population in persons and GDP in yuan, by the name of the province."""
    table = pd.read_csv(path, index_col="province")
    totals = pd.DataFrame({"population": table["population_2020"], "gdp": table["gdp_2020_1e8_yuan"] * 1e8})
    # Converting by the mainland's own figure keeps the published ratio of each economy to it.
    rate = totals["gdp"].sum() / MAINLAND_GDP_IN_DOLLARS
    for name, (persons, dollars) in BEYOND_MAINLAND.items():
        totals.loc[name] = [persons, dollars * rate]
    return totals


def farmland(habitable: np.ndarray, light: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Habitable km². Land cover alone would fill the empty larch woods of the north-east with farmers."""
    near = ndimage.distance_transform_edt(light == 0) <= NEAR_PIXELS
    return np.where(near, habitable, np.minimum(habitable, REMOTE * areas))


def near_land(classes: np.ndarray) -> np.ndarray:
    """Pixels with land, and their neighbours, which hold its quays. Lights further out are boats and rigs."""
    return ndimage.binary_dilation(classes[WATER + 1 :].any(axis=0), np.ones((3, 3)))


def by_class(density: np.ndarray, class_km2: np.ndarray) -> np.ndarray:
    """Persons by class and pixel, from the density that the signs give.

    That density is held within the limits of each class, and then averaged with its mean over the class.
    A class with no lower limit has no such average, which would put people in deserts.
    """
    persons = np.zeros(class_km2.shape)
    for kind, (km2, (least, most)) in enumerate(zip(class_km2, LIMITS, strict=True)):
        held = density.clip(least, most)
        persons[kind] = km2 * ((held + np.average(held, weights=km2)) / 2 if least else held)
    return persons


def earnings(urban: np.ndarray, rural: np.ndarray) -> np.ndarray:
    """Each pixel's share of GDP, if every urban person produces alike, and every rural one."""
    return URBAN_GDP * urban / urban.sum() + (1 - URBAN_GDP) * rural / rural.sum()
