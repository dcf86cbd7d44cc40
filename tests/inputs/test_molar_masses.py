"""The molar masses of species that are given in moles."""

import pandas as pd
import pytest

from gridinv.core.problems import InputError
from gridinv.inputs.molar_masses import MolarMasses
from gridinv.recipe.schema import Recipe
from tests.model_world import planned
from tests.world import totals


def masses(format="netcdf", stated=(), **keys):
    grids = {"g": {"resolution": 1, "formats": format, **keys}}
    return MolarMasses(Recipe.model_validate({"grids": grids, "molar_masses": dict(stated)}))


def test_a_name_has_the_mass_of_its_prefix_or_else_of_the_grids_mechanism():
    assert masses("cmaq")("ETH", "") == 28  # ethene
    assert masses("wrfchem")("ETH", "") == 30.07  # ethane
    assert masses("cmaq")("RADM2_ETH", "") == 30.07


def test_common_species_and_groups_need_no_mechanism():
    assert [masses()(name, "") for name in ("so2", "NOx", "Hg", "voc14")] == [64.064, 46.005, 200.59, 92.14]
    assert masses("cmaq", nox_as="N")("NOx", "") == 14.007


def test_an_unknown_mass_is_refused_and_the_recipe_can_state_it():
    with pytest.raises(InputError, match=r'a.csv: "ETH" is counted in moles.*\[molar_masses\]'):
        masses()("ETH", "a.csv")
    assert masses("cmaq", {"eth": 29})("ETH", "a.csv") == 29


def test_totals_and_point_sources_in_moles_become_kilograms():
    wide = {"region": "A", "sector": "s", "year": 2019, "PAR (Mmol)": 2, "SO2 (t)": 3, "TOL (10^6 mol/yr)": 1}
    plant = {"lon": 100.5, "lat": 20.5, "sector": "s", "species": "PAR", "value": 500, "unit": "kmol"}
    plan = planned(pd.DataFrame([wide]), {"resolution": 1}, sources={"path": pd.DataFrame([plant])})
    kg = plan.inputs.totals.frame.set_index("species")["kg"].to_dict()
    assert kg == pytest.approx({"PAR": 28e3, "SO2": 3e3, "TOL": 92140})
    assert plan.inputs.sources["kg"].tolist() == pytest.approx([7000])


def test_moles_of_an_atom_are_not_taken_for_moles_of_the_species():
    with pytest.raises(InputError, match='"mol C" is not plain moles'):
        planned(totals("s", "TOL", A=1).assign(unit="mol C"), {"resolution": 1})
