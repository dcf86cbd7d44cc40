"""The account of every kilogram: input = gridded + outside."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridinv.allocation.regional import Portion
from gridinv.allocation.spatial import Allocation
from gridinv.allocation.variables import Inventory, Layer
from gridinv.core.problems import BalanceError, Level, Notes, listing
from gridinv.run_inputs import Inputs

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


class Ledger:
    """Where the mass of each portion went on one grid, by region. The two parts are summed independently."""

    def __init__(self, allocation: Allocation, portions: list[Portion]) -> None:
        size = allocation.grid.size
        shares = {
            id(matrix): np.array([matrix[:, :size].sum(axis=1), matrix[:, size:].sum(axis=1)])
            for matrix in allocation.matrices
        }
        self._kg: dict[Portion, np.ndarray] = {}
        for portion in portions:
            kg = self._kg[portion] = np.zeros((2, portion.total.size))
            for version, mass in portion.terms.items():
                kg += mass * shares[id(allocation.weights(version))]
            if len(portion.sources):
                sources = allocation.sources(portion)
                np.add.at(kg, ((sources["cell"] == size).astype(int), sources["region"]), sources["kg"])

    def by_region(self, portion: Portion) -> np.ndarray:
        """Two rows: kg on the grid, and kg outside it."""
        return self._kg[portion]

    def check(self, found: float, layer: Layer, year: int, month: int, where: str) -> None:
        """Raise unless the kg found in a file are those that the balance has on the grid."""
        parts = [
            factor * (self._kg[portion][0].sum() if not month else self._gridded(portion, month))
            for portion, factor in layer.portions(year)
        ]
        if not abs(found - sum(parts)) <= IN_FILES * sum(map(abs, parts)):
            raise BalanceError(
                f"{where} holds {found:.9g} kg of {layer.species} ({layer.sector or 'total'}, {year}) when "
                f"read back, and not {sum(parts):.9g} kg. Nothing is kept."
            )

    def _gridded(self, portion: Portion, month: int) -> float:
        return float(self._kg[portion][0] @ portion.months[month - 1])


def make_balance(
    inputs: Inputs, inventory: Inventory, ledgers: Mapping[str, Ledger], notes: Notes
) -> pd.DataFrame:
    """A row for each grid, species, sector, year and region. Weighted sums are not mass, and have none."""
    entries = [
        (layer, portion, factor)
        for layer in inventory.layers
        if layer.sector is not None and layer.kind != "sum"
        for year in inventory.years
        for portion, factor in layer.portions(year)
    ]
    counts = [np.count_nonzero(portion.listed) for _, portion, _ in entries]
    names = np.array(inputs.regions.names, dtype=object)
    layers, portions, factors = zip(*entries, strict=True)
    factor = np.repeat(factors, counts)
    shared = {
        "region": np.concatenate([names[portion.listed] for portion in portions]),
        "sector": np.repeat(np.array([layer.sector for layer in layers], dtype=object), counts),
        "species": np.repeat(np.array([layer.species for layer in layers], dtype=object), counts),
        "year": np.repeat([portion.year for portion in portions], counts),
        "input_kg": factor * np.concatenate([portion.total[portion.listed] for portion in portions]),
        "proxy": np.concatenate([portion.proxy[portion.listed] for portion in portions]),
        "note": np.concatenate([_notes(layer, portion) for layer, portion, _ in entries]),
    }
    given = np.repeat([layer.kind == "given" for layer in layers], counts)
    _check_inputs(inputs, shared, given)

    frames = []
    for name, ledger in ledgers.items():
        gridded, outside = factor * np.hstack(
            [ledger.by_region(portion)[:, portion.listed] for portion in portions]
        )
        frames.append(
            pd.DataFrame({"grid": name, **shared, "gridded_kg": gridded, "outside_kg": outside})[COLUMNS]
        )
        _check(frames[-1])
        _warn_of_outside(frames[-1][given], name, notes)
    return pd.concat(frames, ignore_index=True)


def _notes(layer: Layer, portion: Portion) -> np.ndarray:
    notes = portion.note[portion.listed]
    if layer.parent is None:
        return notes
    return np.array([f"part of {layer.parent}" + (note and f"; {note}") for note in notes], dtype=object)


def _check_inputs(inputs: Inputs, columns: Mapping[str, np.ndarray], given: np.ndarray) -> None:
    """The rows of the balance must add up to the tables, national totals included."""
    keys = ["species", "sector", "year"]
    rows = pd.DataFrame({key: columns[key][given] for key in (*keys, "input_kg")})
    stated = inputs.totals.frame.groupby(keys)["kg"].sum()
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
