"""The molar masses of species that are given in moles."""

import pytest

from gridinv.core.problems import InputError
from gridinv.inputs.molar_masses import MolarMasses
from gridinv.recipe.schema import Recipe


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
