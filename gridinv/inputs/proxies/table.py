"""A figure for each region, such as sales, by which a national total is split."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from gridinv.core.names import is_total
from gridinv.core.problems import refuse
from gridinv.inputs.proxies.proxy_data import Proxy, Reading, Version, nearest
from gridinv.inputs.proxies.weight_columns import rows_of_year, weights_by_year
from gridinv.inputs.regions import NATION, UNKNOWN
from gridinv.io.tables import open_table
from gridinv.recipe.proxies import ShareTableSpec


@dataclass(frozen=True, eq=False)
class RegionFigures:
    amount: np.ndarray  # for each region


def read(spec: ShareTableSpec, reading: Reading) -> Proxy:
    regions, notes = reading.regions, reading.notes
    table = open_table(
        spec.table, spec, reading.files, notes, reading.label, ["region", spec.weight or "weight"]
    )
    names = table.text(table.need("region"))
    region = np.where([is_total(name) for name in names], NATION, regions.find_all(names))
    refuse(
        f"{table.place(at)}: {regions.not_found(names[at])} Correct it, or leave it out with where."
        for at in np.flatnonzero(region == UNKNOWN)
    )
    table, region = table.take(region != NATION), region[region != NATION]
    by_year = weights_by_year(table, spec.weight, notes, required=True)

    @cache
    def version(held: int | None) -> Version:
        weight = by_year[held]()
        refuse(
            f"{table.label}, rows {' and '.join(map(str, table.rows[(region == twice) & (weight > 0)]))}: "
            f"{regions.names[twice]} has more than one value. Keep one, or choose rows with where."
            for twice in np.flatnonzero(np.bincount(region[weight > 0]) > 1)
        )
        amount = np.bincount(region, weight, len(regions))
        listed = region[rows_of_year(table, held)]
        if (absent := regions.in_nation & ~np.isin(np.arange(len(regions)), listed)).any():
            when = f" in {held}" if listed.size < region.size else ""
            notes.add(
                f"{table.label}: has no row{when} for {regions.listed(absent)}, which therefore get no share."
            )
        return Version(reading.name, RegionFigures(amount), held)

    return lambda year: version(nearest(by_year, year))
