"""The account of every kilogram: input = gridded + outside."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridinv.allocation.regional import RegionalEmission
from gridinv.allocation.spatial import Allocation
from gridinv.allocation.variables import EmissionVariable, Inventory
from gridinv.core.problems import BalanceError, Level, Notes, listing

COLUMNS = [
    "grid",
    "region",
    "sector",
    "species",
    "year",
    "input_kg",
    "gridded_kg",
    "outside_kg",
    "proxy",
    "note",
]
#: Relative error allowed in memory, and in float32 files.
IN_MEMORY, IN_FILES = 1e-12, 1e-6


class MassBalance:
    """Where the mass of each portion went on one grid, by region. The two parts are summed independently."""

    def __init__(self, allocation: Allocation, emissions: list[RegionalEmission]) -> None:
        size = allocation.grid.size
        shares = {
            id(matrix): np.array([matrix[:, :size].sum(axis=1), matrix[:, size:].sum(axis=1)])
            for matrix in allocation.matrices
        }
        self._kg: dict[RegionalEmission, np.ndarray] = {}
        for emission in emissions:
            kg = self._kg[emission] = np.zeros((2, emission.total.size))
            for proxy, mass in emission.terms.items():
                kg += mass * shares[id(allocation.weights(proxy))]
            if len(emission.sources):
                sources = allocation.sources(emission)
                np.add.at(kg, ((sources["cell"] == size).astype(int), sources["region"]), sources["kg"])

    def by_region(self, emission: RegionalEmission) -> np.ndarray:
        """Two rows: kg on the grid, and kg outside it."""
        return self._kg[emission]

    def check(self, found: float, variable: EmissionVariable, year: int, month: int, where: str) -> None:
        """Raise unless the kg found in a file are those that the balance has on the grid."""
        parts = [
            factor * (self._kg[emission][0].sum() if not month else self._gridded(emission, month))
            for emission, factor in variable.emissions(year)
        ]
        if not abs(found - sum(parts)) <= IN_FILES * sum(map(abs, parts)):
            raise BalanceError(
                f"{where} holds {found:.9g} kg of {variable.species} ({variable.sector or 'total'}, {year}) "
                f"when read back, and not {sum(parts):.9g} kg. Nothing is kept."
            )

    def _gridded(self, emission: RegionalEmission, month: int) -> float:
        return float(self._kg[emission][0] @ emission.months[month - 1])


def make_balance(
    totals: pd.DataFrame, inventory: Inventory, mass_balances: Mapping[str, MassBalance], notes: Notes
) -> pd.DataFrame:
    """A row for each grid, species, sector, year and region. Weighted sums are not mass, and have none."""
    entries = [
        (variable, emission, factor)
        for variable in inventory.sectoral
        if variable.kind != "sum"
        for year in inventory.years
        for emission, factor in variable.emissions(year)
    ]
    counts = [np.count_nonzero(emission.listed) for _, emission, _ in entries]
    names = np.array(inventory.regions.names, dtype=object)
    variables, emissions, factors = zip(*entries, strict=True)
    factor = np.repeat(factors, counts)
    shared = {
        "region": np.concatenate([names[emission.listed] for emission in emissions]),
        "sector": np.repeat(np.array([variable.sector for variable in variables], dtype=object), counts),
        "species": np.repeat(np.array([variable.species for variable in variables], dtype=object), counts),
        "year": np.repeat([emission.year for emission in emissions], counts),
        "input_kg": factor * np.concatenate([emission.total[emission.listed] for emission in emissions]),
        "proxy": np.concatenate([emission.proxy[emission.listed] for emission in emissions]),
        "note": np.concatenate([_notes(variable, emission) for variable, emission, _ in entries]),
    }
    given = np.repeat([variable.kind == "given" for variable in variables], counts)
    _check_inputs(totals, shared, given)

    frames = []
    for name, mass_balance in mass_balances.items():
        gridded, outside = factor * np.hstack(
            [mass_balance.by_region(emission)[:, emission.listed] for emission in emissions]
        )
        frames.append(
            pd.DataFrame({"grid": name, **shared, "gridded_kg": gridded, "outside_kg": outside})[COLUMNS]
        )
        _check(frames[-1])
        _warn_of_outside(frames[-1][given], name, notes)
    return pd.concat(frames, ignore_index=True)


def _notes(variable: EmissionVariable, emission: RegionalEmission) -> np.ndarray:
    notes = emission.note[emission.listed]
    if variable.parent is None:
        return notes
    return np.array([f"part of {variable.parent}" + (note and f"; {note}") for note in notes], dtype=object)


def _check_inputs(totals: pd.DataFrame, columns: Mapping[str, np.ndarray], given: np.ndarray) -> None:
    """The rows of the balance must add up to the tables, national totals included."""
    keys = ["species", "sector", "year"]
    rows = pd.DataFrame({key: columns[key][given] for key in (*keys, "input_kg")})
    stated = totals.groupby(keys)["kg"].sum()
    found = rows.groupby(keys)["input_kg"].sum().reindex(stated.index, fill_value=0.0)
    if (wrong := ~((found - stated).abs() <= IN_MEMORY * stated)).any():
        key = wrong.idxmax()
        raise BalanceError(
            f"The tables give {stated[key]!r} kg for {key}, but the regions have {found[key]!r} kg."
        )


def _check(rows: pd.DataFrame) -> None:
    error = (rows["input_kg"] - rows["gridded_kg"] - rows["outside_kg"]).abs()
    if (wrong := ~(error <= IN_MEMORY * rows["input_kg"])).any():
        raise BalanceError(f"Mass was lost or made, so nothing is kept: {rows[wrong].iloc[0].to_dict()}")


def _warn_of_outside(rows: pd.DataFrame, name: str, notes: Notes) -> None:
    by_region = rows.groupby("region")["outside_kg"].sum().sort_values(ascending=False)
    if by_region.sum() > 0:
        share = 100 * by_region.sum() / rows["input_kg"].sum()
        notes.add(
            f'{share:.3g} % of the mass lies outside the grid "{name}", from '
            f"{listing(by_region.index[by_region > 0], 5)}. The balance has it as outside_kg.",
            Level.SERIOUS,
        )
