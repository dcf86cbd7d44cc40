"""The mass balance of a model's files, and the tables that are written beside them."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gridinv.allocation.inventory import EmissionVariable
from gridinv.allocation.mass_balance import IN_FILES, IN_MEMORY
from gridinv.allocation.temporal.hourly_profiles import TimeSteps
from gridinv.core.problems import BalanceError, Level
from gridinv.writers.csv_files import write_csv
from gridinv.writers.models.fields import Expected, ModelFields
from gridinv.writers.models.speciation.model_species import ModelSpecies


class _SpeciationBalance:
    """The mass that each species of the inventory gains or loses on its way to the model's species."""

    def __init__(self, species: Sequence[ModelSpecies]) -> None:
        self._factors: dict[EmissionVariable, dict[str, float]] = defaultdict(
            lambda: defaultdict(float)
        )  # by the kind of rule
        self._counted_with: dict[EmissionVariable, str] = {}  # the first of the variable's model species
        for target in species:
            for term in target.terms:
                self._factors[term.variable][term.rule.kind if term.factor > 0 else "nested"] += term.factor
                self._counted_with.setdefault(term.variable, target.name)
        self._kg: dict[EmissionVariable, dict[str, float]] = defaultdict(dict)  # by file

    def count(self, name: str, file: str, steps: TimeSteps, counted: int | None) -> None:
        """Record the inventory's mass in the first ``counted`` steps of a file that holds a model species."""
        for variable, first in self._counted_with.items():
            if first == name and file not in self._kg[variable]:
                pieces = (piece for year in steps.years for piece in variable.emissions(year))
                kg = (
                    (steps.shares(emission)[:counted] @ (factor * emission.total)).sum()
                    for emission, factor in pieces
                )
                self._kg[variable][file] = sum(kg)

    def table(self) -> pd.DataFrame:
        """A row for each species and sector, in which model_kg is the sum of the four masses before it."""
        rows = []
        for variable, factors in self._factors.items():
            parts = np.array([1, factors["nested"], factors["mapped"] - 1, factors["derived"]])
            kg = sum(self._kg[variable].values()) * parts
            rows.append((variable.species, variable.sector, *kg, kg.sum()))
        columns = ["species", "sector", "inventory_kg", "nested_kg", "lumping_kg", "derived_kg", "model_kg"]
        return pd.DataFrame(rows, columns=columns).groupby(columns[:2], as_index=False).sum()


class ModelBalance:
    """Checks each file that is read back, and sums the mass of each model species over the files."""

    def __init__(self, fields: ModelFields) -> None:
        self._fields = fields
        # For each model species: input, added, written, outside and gross.
        self._kg: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(5))
        self._speciation = _SpeciationBalance(fields.species)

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
        self._speciation.count(name, file, expected.steps, counted)

    def write(self, folder: Path) -> None:
        """Write the balances of the files' period, and species.csv, the mechanism table used."""
        fields = self._fields
        sums = [(name, *kg[:4]) for name, kg in self._kg.items()]
        columns = ["model_species", "input_kg", "added_kg", "written_kg", "outside_kg"]
        write_csv(pd.DataFrame(sums, columns=columns), folder / "balance.csv")
        write_csv(self._speciation.table(), folder / "speciation_balance.csv")
        rules = [
            (
                id(term.variable),
                term.variable.species,
                term.variable.sector,
                target.name,
                term.rule.factor,
                term.rule.molar_mass,
            )
            for target in fields.species
            for term in target.terms
        ]
        keys = ["species", "sector", "model_species"]
        # Several rows of the user's table may map to the same model species.
        groups = pd.DataFrame(rules, columns=["id", *keys, "factor", "molar_mass"]).groupby(
            ["id", *keys], sort=False
        )
        table = groups.agg({"factor": "sum", "molar_mass": "first"}).reset_index()
        table = table.drop(columns="id").drop_duplicates()
        write_csv(table.sort_values(["species", "sector"]), folder / "species.csv")
        # The check before writing uses annual column totals, so one month or layer may still be negative.
        negative = [name for name, kg in self._kg.items() if kg[1] > 1e-9 * kg[4]]
        if negative and not fields.has_negative_cells:
            fields.notes.add(
                f"{fields.label}: {', '.join(negative)} became negative in some months or layers, which are "
                "set to 0. The balance.csv beside the files lists the mass that this adds as added_kg.",
                Level.SERIOUS,
            )
