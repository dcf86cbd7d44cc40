"""The mass balance of a model's files, and the tables that are written beside them."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from gridinv.allocation.mass_balance import IN_FILES, IN_MEMORY
from gridinv.core.problems import BalanceError, Level
from gridinv.writers.csv_files import write_csv
from gridinv.writers.models.fields import Expected, ModelFields


class ModelBalance:
    """Checks each file that is read back, and sums the mass of each model species over the files."""

    def __init__(self, fields: ModelFields) -> None:
        self._fields = fields
        # For each model species: input, added, written, outside and gross.
        self._kg: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(5))

    def check(
        self, name: str, expected: Expected, written: np.ndarray, file: str, counted: int | None = None
    ) -> None:
        """Raise BalanceError unless ``written``, a species' kg read back in each time step, is as expected.

        The first ``counted`` steps, or by default all, are added to the sums of balance.csv.
        """
        gridded, outside, added, gross = expected.gridded, expected.outside, expected.added, expected.gross
        due = gridded + added
        if (wrong := ~(np.abs(written - due) <= IN_FILES * due + IN_MEMORY * gross)).any():
            step = int(wrong.argmax())
            raise BalanceError(
                f"{self._fields.name}/{file} holds {written[step]:.9g} kg of {name} in step {step + 1} "
                f"when read back, but {due[step]:.9g} kg were expected. No output is kept."
            )
        by_step = np.array([gridded + outside, added, written, outside, gross])
        self._kg[name] += by_step[:, :counted].sum(axis=1)

    def write(self, folder: Path) -> None:
        """Write balance.csv, for the time that the files cover, and species.csv, the mechanism table used."""
        fields = self._fields
        sums = [(name, *kg[:4]) for name, kg in self._kg.items()]
        columns = ["model_species", "input_kg", "added_kg", "written_kg", "outside_kg"]
        write_csv(pd.DataFrame(sums, columns=columns), folder / "balance.csv")
        rules = [
            (term.variable.species, term.variable.sector, target.name, term.rule.factor, term.rule.molar_mass)
            for target in fields.species
            for term in target.terms
        ]
        keys = ["species", "sector", "model_species"]
        # Several rows of the user's table may map to the same model species.
        groups = pd.DataFrame(rules, columns=[*keys, "factor", "molar_mass"]).groupby(keys, sort=False)
        table = groups.agg({"factor": "sum", "molar_mass": "first"}).reset_index()
        write_csv(table.sort_values(["species", "sector"]), folder / "species.csv")
        # The check before writing uses annual column totals, so one month or layer may still be negative.
        negative = [name for name, kg in self._kg.items() if kg[1] > 1e-9 * kg[4]]
        if negative and not fields.has_negative_cells:
            fields.notes.add(
                f"{fields.label}: {', '.join(negative)} became negative in some months or layers, which are "
                "set to 0. The balance.csv beside the files lists the mass that this adds as added_kg.",
                Level.SERIOUS,
            )
