"""The proof that a model's files hold the mass of the balance, and the tables that go beside them."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from gridinv.allocation.mass_balance import IN_FILES, IN_MEMORY
from gridinv.core.problems import BalanceError, Level
from gridinv.writers.csv_files import write_csv
from gridinv.writers.models.fields import Expected, ModelFields
from gridinv.writers.models.speciation.model_species import ModelSpecies


class ModelBalance:
    def __init__(self, fields: ModelFields) -> None:
        self._fields = fields
        self._kg: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(5))

    def check(
        self,
        species: ModelSpecies,
        expected: Expected,
        found: np.ndarray,
        where: str,
        counted: int | None = None,
    ) -> None:
        """``found`` is the kg read back in each step. Only the first ``counted`` of them enter the sums."""
        due = expected.gridded + expected.added
        if (wrong := ~(np.abs(found - due) <= IN_FILES * due + IN_MEMORY * expected.gross)).any():
            at = int(wrong.argmax())
            raise BalanceError(
                f"{self._fields.name}/{where} holds {found[at]:.9g} kg of {species.name} in step {at + 1} "
                f"when read back, and not {due[at]:.9g} kg. Nothing is kept."
            )
        columns = [
            expected.gridded + expected.outside,
            expected.added,
            found,
            expected.outside,
            expected.gross,
        ]
        self._kg[species.name] += np.array(columns)[:, :counted].sum(axis=1)

    def write(self, folder: Path) -> None:
        """balance.csv, for the time that the files cover, and species.csv: the mechanism table in use."""
        fields = self._fields
        sums = [(name, *kg[:4]) for name, kg in self._kg.items()]
        columns = ["model_species", "input_kg", "added_kg", "written_kg", "outside_kg"]
        write_csv(pd.DataFrame(sums, columns=columns), folder / "balance.csv")
        rules = [
            (term.variable.species, term.variable.sector, one.name, term.rule.factor, term.rule.molar_mass)
            for one in fields.species
            for term in one.terms
        ]
        table = pd.DataFrame(rules, columns=["species", "sector", "model_species", "factor", "molar_mass"])
        # Several rows of the user's table may have led to one model species.
        table = table.groupby(["species", "sector", "model_species"], as_index=False, sort=False).agg(
            {"factor": "sum", "molar_mass": "first"}
        )
        write_csv(table.sort_values(["species", "sector"]), folder / "species.csv")
        # The check before writing looks at whole years and columns; one month or layer may still fall short.
        made = [name for name, kg in self._kg.items() if kg[1] > 1e-9 * kg[4]]
        if made and not fields.falls_short:
            fields.notes.add(
                f"grids.{fields.name}, {fields.model.format}: {', '.join(made)} fell below 0 in some months "
                "or layers, which get 0. The balance.csv beside the files has the mass so made as added_kg.",
                Level.SERIOUS,
            )
