"""The mass balance: input = gridded + outside."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridinv.allocation.inventory import EmissionVariable, Inventory
from gridinv.allocation.regional import GriddedEmission, RegionalEmission
from gridinv.allocation.spatial import Allocation
from gridinv.core.problems import BalanceError, Level, Notes, listing
from gridinv.core.stored_words import PART_OF
from gridinv.weights.measure import parts, ratio

#: The relative errors that are allowed in memory and in float32 files.
IN_MEMORY, IN_FILES = 1e-12, 1e-6
#: The rows of the table that are handled at once.
_ROWS = 2**16
_KEYS, _SUMMED_BY = ["species", "sector", "year"], ["grid", "species", "sector", "is_part", "inventory"]
#: A variable, one of its emissions, and the factor of that.
_Entry = tuple[EmissionVariable, RegionalEmission, float]


class MassBalance:
    """The mass of each emission inside and outside one grid, by region.

    The two parts are summed independently, so comparing their sum with the input is a real check.
    """

    def __init__(self, allocation: Allocation, emissions: list[RegionalEmission]) -> None:
        size = allocation.grid.size
        shares = {
            id(matrix): np.sum(
                [[own[:, :size].sum(axis=1), own[:, size:].sum(axis=1)] for own in parts(matrix)], 0
            )
            for matrix in allocation.matrices
        }
        self._shares = {proxy: shares[id(allocation.weights(proxy))] for proxy in allocation.proxies}
        self._of_sources: dict[RegionalEmission, np.ndarray] = {}
        for emission in (emission for emission in emissions if len(emission.sources)):
            kg = self._of_sources[emission] = np.zeros((2, emission.total.size))
            sources = allocation.sources(emission)
            np.add.at(kg, ((sources["cell"] == size).astype(int), sources["region"]), sources["kg"])

    def by_region(self, emission: RegionalEmission) -> np.ndarray:
        """An array of 2 × regions: the kg on the grid, and the kg outside it."""
        kg = np.zeros((2, emission.total.size))
        for proxy, mass in emission.terms.items():
            kg += mass * self._shares[proxy]
        return kg + self._of_sources.get(emission, 0)

    def check(self, kg: float, variable: EmissionVariable, year: int, month: int, file: str) -> None:
        """Raise BalanceError unless the kg read from a file equal the gridded mass. Month 0 is the year."""
        masses = []
        for emission, factor in variable.emissions(year):
            gridded = self.by_region(emission)[0]
            masses.append(factor * (gridded @ emission.months[month - 1] if month else gridded.sum()))
        if not abs(kg - sum(masses)) <= IN_FILES * sum(map(abs, masses)):
            raise BalanceError(
                f"{file} holds {kg:.9g} kg of {variable.species} ({variable.sector or 'total'}, {year}) "
                f"when read back, but should hold {sum(masses):.9g} kg. No output is kept."
            )


@dataclass(frozen=True)
class BalanceTable:
    """The table of balance.csv, with a row for each grid, species, sector, year and region.

    It may have millions of rows, so it is made in parts when it is needed. Weighted sums are not masses and
    have no rows.
    """

    inventory: Inventory
    mass_balances: Mapping[str, MassBalance]
    #: The columns in kg, summed by grid, species, sector, ``is_part``, which marks a component species, and
    #: ``inventory``, which is the proxy column of a gridded inventory's rows and otherwise empty.
    sums: pd.DataFrame
    rows: int
    error: float  # the largest relative error of a row

    def parts(self) -> Iterator[pd.DataFrame]:
        """The rows in their order, in one or more frames."""
        for name, balance in self.mass_balances.items():
            for entries in _batches(self.inventory):
                yield _merged(_rows(self.inventory, entries, name, balance), entries)

    def frame(self) -> pd.DataFrame:
        return pd.concat((part.infer_objects() for part in self.parts()), ignore_index=True)


def make_balance(
    totals: pd.DataFrame, inventory: Inventory, mass_balances: Mapping[str, MassBalance], notes: Notes
) -> BalanceTable:
    """Check every row of the mass balance. Raises BalanceError if mass is not conserved."""
    sums, error, count = [], 0.0, 0
    for name, balance in mass_balances.items():
        inputs, outside = [], []
        for entries in _batches(inventory):
            rows = _rows(inventory, entries, name, balance)
            error, count = max(error, _check_conservation(rows)), count + len(_merged(rows, entries))
            counts = [np.count_nonzero(emission.listed) for _, emission, _ in entries]
            rows["is_part"] = np.repeat([variable.parent is not None for variable, _, _ in entries], counts)
            is_gridded = isinstance(entries[0][1], GriddedEmission)
            rows["inventory"] = rows["proxy"] if is_gridded else ""
            masses = [column for column in rows if column.endswith("_kg")]
            sums.append(rows.groupby(_SUMMED_BY, sort=False)[masses].sum())
            if not is_gridded:
                given = rows[np.repeat([variable.kind == "given" for variable, _, _ in entries], counts)]
                inputs.append(given.groupby(_KEYS)["input_kg"].sum())
                outside.append(given.groupby("region")[["input_kg", "outside_kg"]].sum())
        if len(totals) and name == next(iter(mass_balances)):
            _check_inputs(totals, pd.concat(inputs).groupby(_KEYS).sum())
        if outside:
            _warn_of_outside(pd.concat(outside), name, notes)
    summed = pd.concat(sums).groupby(_SUMMED_BY, sort=False).sum().reset_index()
    return BalanceTable(inventory, mass_balances, summed, count, error)


def _batches(inventory: Inventory) -> list[list[_Entry]]:
    """The entries of each part of the table. Those of gridded inventories come last, in one part."""
    regional, gridded = list[_Entry](), list[_Entry]()
    for variable in (variable for variable in inventory.sectoral if variable.kind != "sum"):
        for emission, factor in (pair for year in inventory.years for pair in variable.emissions(year)):
            (gridded if isinstance(emission, GriddedEmission) else regional).append(
                (variable, emission, factor)
            )
    step = max(_ROWS // len(inventory.names), 1)
    return list(filter(None, [*(regional[i : i + step] for i in range(0, len(regional), step)), gridded]))


def _merged(rows: pd.DataFrame, entries: list[_Entry]) -> pd.DataFrame:
    """The rows as written: the months of a gridded inventory, and the time zones of a country, share one."""
    if not isinstance(entries[0][1], GriddedEmission):
        return rows
    keys = [column for column in rows if not column.endswith("_kg")]
    return rows.groupby(keys, sort=False, as_index=False).sum()[rows.columns]


def _rows(inventory: Inventory, entries: list[_Entry], grid: str, balance: MassBalance) -> pd.DataFrame:
    """A row for each listed region of each entry."""
    variables, emissions, factors = zip(*entries, strict=True)
    counts = [np.count_nonzero(emission.listed) for emission in emissions]
    names, factor = np.array(inventory.names, dtype=object), np.repeat(factors, counts)

    def listed(values: Callable[[Any], np.ndarray]) -> np.ndarray:
        return np.concatenate([values(emission)[..., emission.listed] for emission in emissions], axis=-1)

    def of_gridded(name: str) -> np.ndarray:
        return factor * listed(lambda emission: getattr(emission, name, 0 * emission.total))

    def of_variables(name: str) -> np.ndarray:
        return np.repeat(np.array([getattr(variable, name) for variable in variables], dtype=object), counts)

    elsewhere, kg = of_gridded("elsewhere"), factor * listed(balance.by_region)
    columns = {
        "grid": np.full(factor.size, grid, dtype=object),
        "region": listed(lambda emission: names[: emission.total.size]),
        "sector": of_variables("sector"),
        "species": of_variables("species"),
        "year": np.repeat([emission.year for emission in emissions], counts),
        "input_kg": factor * listed(lambda emission: emission.total) + elsewhere,
        "gridded_kg": kg[0],
        "outside_kg": kg[1] + elsewhere,
        "proxy": listed(lambda emission: emission.proxy),
        "note": np.concatenate([_notes(variable, emission) for variable, emission, _ in entries]),
        "medium": of_variables("medium"),
    }
    if inventory.surroundings:
        replaced = of_gridded("replaced")
        columns |= {"read_kg": columns["input_kg"] + replaced, "replaced_kg": replaced}
    return pd.DataFrame({name: pd.Series(values, dtype=values.dtype) for name, values in columns.items()})


def _notes(variable: EmissionVariable, emission: RegionalEmission) -> np.ndarray:
    """The note of each listed region. For a component species, it begins with the parent species."""
    notes = emission.note[emission.listed]
    if variable.parent is None:
        return notes
    return np.array([f"{PART_OF}{variable.parent}" + (note and f"; {note}") for note in notes], dtype=object)


def _check_inputs(totals: pd.DataFrame, summed: pd.Series) -> None:
    """Require that the rows of the mass balance add up to the input tables, including national totals."""
    parts = [
        totals[start : start + _ROWS].groupby(_KEYS)["kg"].sum() for start in range(0, len(totals) + 1, _ROWS)
    ]
    stated = pd.concat(parts).groupby(_KEYS).sum()
    summed = summed.reindex(stated.index, fill_value=0.0)
    if (wrong := ~((summed - stated).abs() <= IN_MEMORY * stated)).any():
        key = wrong.idxmax()
        raise BalanceError(f"{key} has {stated[key]!r} kg in the tables but {summed[key]!r} kg by region.")


def _check_conservation(rows: pd.DataFrame) -> float:
    """The largest relative error of a row. Raises BalanceError if it is too large."""
    error = (rows["input_kg"] - rows["gridded_kg"] - rows["outside_kg"]).abs()
    if (wrong := ~(error <= IN_MEMORY * rows["input_kg"])).any():
        raise BalanceError(f"Mass is not conserved, so no output is kept: {rows[wrong].iloc[0].to_dict()}")
    return float(ratio(error.to_numpy(), rows["input_kg"].to_numpy()).max(initial=0))


def _warn_of_outside(rows: pd.DataFrame, name: str, notes: Notes) -> None:
    by_region = rows.groupby("region")["outside_kg"].sum().sort_values(ascending=False)
    if by_region.sum() > 0:
        share = 100 * by_region.sum() / rows["input_kg"].sum()
        notes.add(
            f'{share:.3g} % of the mass lies outside the grid "{name}", from '
            f"{listing(by_region.index[by_region > 0], 5)}. The mass balance lists it as outside_kg.",
            Level.SERIOUS,
        )
