"""Recipes with activities, from tables that are written out in the test."""

import io
import textwrap

import pandas as pd
import pytest

from gridinv.core.problems import InputError, Notes
from gridinv.estimation.totals import estimate
from gridinv.inputs.regions import read_regions
from gridinv.io.checksums import InputFiles
from gridinv.pipeline import prepare_uncertainty, read
from gridinv.plan import make_plan
from gridinv.recipe.loading import RecipeFile, validate
from tests import world

#: Two provinces of one cell and a half each: they share the middle cell.
REGIONS = {"path": world.regions(Anhui=world.span(0, 1.5), Hebei=world.span(1.5, 3))}


def table(text, **keys):
    """A section that names a table. Rows are parted by line ends or by " ; "."""
    lines = textwrap.dedent(text).strip().replace(" ; ", "\n")
    return {"path": pd.read_csv(io.StringIO(lines), dtype=str, keep_default_na=False), **keys}


def constant(value, unit="1", **columns):
    return {"path": pd.DataFrame([{"value": value, "unit": unit, **columns}])}


def activity(factor, text="region,value ; Anhui,100 ; Hebei,300", **keys):
    """Tonnes in 2019 that emit X, unless the table says otherwise."""
    section = table(text, factor=factor, **keys)
    usual = {"year": 2019, "unit": "t", "species": "X"}
    return {"set": {key: value for key, value in usual.items() if key not in section["path"]}, **section}


def recipe(coal=None, factors=None, **keys):
    keys = {"regions": REGIONS, "sectors": {"*": {"proxy": "area"}}, **keys}
    keys |= {"factors": factors or {}} | ({"activities": {"coal": coal}} if coal else {})
    return RecipeFile(validate({"grids": {"g": {"resolution": 1}}, **keys}, "recipe"), "recipe")


def totals(*args, by="region", notes=None, **keys):
    """Tonnes, by one column or several."""
    file, files, notes = recipe(*args, **keys), InputFiles(), notes or Notes()
    found = estimate(file, read_regions(file.recipe.regions, files, notes), files, notes).totals
    return (found.groupby(by)["value"].sum() / 1000).to_dict()


def refusal(*args, **keys):
    with pytest.raises(InputError) as caught:
        plan = planned(*args, **keys)
        if plan.inputs.recipe.has_uncertainty:
            prepare_uncertainty(plan)
    return str(caught.value)


def planned(*args, **keys):
    notes = Notes()
    return make_plan(read(recipe(*args, **keys), notes), notes)


class Drawn:
    """What the Monte Carlo writes. Indexed by region, sector and species, it gives percentiles in tonnes."""

    def __init__(self, folder, *args, draws=100_000, layers=None, **keys):
        self.plan = planned(
            *args, **keys | {"uncertainty": {"draws": draws, "grids": layers, **keys.get("uncertainty", {})}}
        )
        prepare_uncertainty(self.plan)(folder)
        self.table = pd.read_csv(folder / "uncertainty.csv")

    def row(self, region="All regions", sector="All sectors", species="X", year=2019):
        return self.table.set_index(["region", "sector", "species", "year"]).loc[
            region, sector, species, year
        ]

    def __call__(self, *args, **keys):
        return self.row(*args, **keys)["p2_5_kg":"p97_5_kg"].to_numpy() / 1000
