"""Table proxies: one value per region, such as sales, by which a national total is split."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from gridinv.core.periods import nearest
from gridinv.core.problems import raise_problems
from gridinv.inputs.proxies.proxy_data import ProxyByYear, ProxyContext, ProxyData
from gridinv.inputs.proxies.weight_columns import rows_of_year, weights_by_year
from gridinv.io.tables import open_table
from gridinv.io.tables.repeats import repeat_remedy
from gridinv.recipe.proxies import ShareTableSpec


@dataclass(frozen=True, eq=False)
class RegionAmounts:
    """The amount of each region. It is 0 for a region without a row."""

    amount: np.ndarray  # for each region


def read(spec: ShareTableSpec, context: ProxyContext) -> ProxyByYear:
    """Read a table proxy. Rows for the nation and other totals are skipped."""
    regions, notes = context.regions, context.notes
    expect = ["region", spec.weight or "weight"]
    table, region = regions.rows_of(open_table(spec.table, spec, context.files, notes, context.label, expect))
    by_year = weights_by_year(table, spec.weight, notes, required=True)

    @cache
    def proxy_data(data_year: int | None) -> ProxyData:
        weight = by_year[data_year]()
        raise_problems(
            f"{table.label}, rows {table.listed(rows)}: {regions.names[index]} has more than one value. "
            f"{repeat_remedy(table, rows)}"
            for index in np.flatnonzero(np.bincount(region[weight > 0]) > 1)
            for rows in [np.flatnonzero((region == index) & (weight > 0))]
        )
        amount = np.bincount(region, weight, len(regions))
        listed = region[rows_of_year(table, data_year)]
        if (absent := regions.in_nation & ~np.isin(np.arange(len(regions)), listed)).any():
            when = f" in {data_year}" if listed.size < region.size else ""
            notes.add(f"{table.label}: has no row{when} for {regions.listed(absent)}, so they get no share.")
        return ProxyData(context.name, RegionAmounts(amount), data_year)

    return lambda year: proxy_data(nearest(by_year, year))
