"""A figure for each region, such as sales, by which a national total is split."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from gridinv.core.names import is_total
from gridinv.core.problems import raise_problems
from gridinv.inputs.proxies.proxy_data import ProxyByYear, ProxyContext, ProxyData, nearest
from gridinv.inputs.proxies.weight_columns import rows_of_year, weights_by_year
from gridinv.inputs.regions import NATION, UNKNOWN
from gridinv.io.tables import open_table
from gridinv.recipe.proxies import ShareTableSpec


@dataclass(frozen=True, eq=False)
class RegionAmounts:
    amount: np.ndarray  # for each region


def read(spec: ShareTableSpec, context: ProxyContext) -> ProxyByYear:
    regions, notes = context.regions, context.notes
    table = open_table(
        spec.table, spec, context.files, notes, context.label, ["region", spec.weight or "weight"]
    )
    names = table.text(table.need("region"))
    region = np.where([is_total(name) for name in names], NATION, regions.find_all(names))
    raise_problems(
        f"{table.place(at)}: {regions.not_found(names[at])} Correct it, or leave it out with where."
        for at in np.flatnonzero(region == UNKNOWN)
    )
    table, region = table.take(region != NATION), region[region != NATION]
    by_year = weights_by_year(table, spec.weight, notes, required=True)

    @cache
    def proxy_data(held: int | None) -> ProxyData:
        weight = by_year[held]()
        raise_problems(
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
        return ProxyData(context.name, RegionAmounts(amount), held)

    return lambda year: proxy_data(nearest(by_year, year))
