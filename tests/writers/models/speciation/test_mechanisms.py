"""Species get the unit and the molar mass that the model's mechanism assumes."""

import pandas as pd
import pytest
from pytest import approx

from gridinv import InputError
from gridinv.inputs.chemistry.mechanisms import mechanisms
from gridinv.recipe.grids import MECHANISMS
from tests.model_world import amounts, hourly, table, write


def test_every_name_that_a_regional_mechanism_reads_has_a_phase_and_each_gas_a_molar_mass():
    assert set(mechanisms("cmaq")) == set(MECHANISMS)
    for one in (*mechanisms("cmaq").values(), *mechanisms("wrfchem").values()):
        assert {name for name in one.reads if not one.gases.get(name)} == one.reads & one.particles
        assert set(one.renames.values()) <= one.reads - set(one.renames)


def test_a_species_with_a_name_of_the_mechanism_is_written_in_its_unit(tmp_path):
    found, warnings = amounts(tmp_path, hourly(TOL=92.1, FORM=30, PSO4=2), mechanism="cb6r5_ae7")
    assert found == approx({"TOL": 1000, "FORM": 1000, "PSO4": 2000}, rel=1e-3)
    assert "cmaq:" not in warnings


def test_with_no_name_the_mechanism_is_assumed_and_that_is_said(tmp_path):
    found, warnings = amounts(tmp_path, hourly(ETH=28))
    assert found == approx({"ETH": 1000}, rel=2e-3) and "assumed to be cb6r5_ae7" in warnings


@pytest.mark.parametrize(
    ("name", "kg"), [("CB6R5_AE7_AQ", 28), ("cb6r5_ae7_aqkmt2", 28), ("racm2_ae6_aq", 30)]
)
def test_eth_is_ethene_or_ethane_as_the_mechanism_has_it(tmp_path, name, kg):
    assert amounts(tmp_path, hourly(ETH=kg), mechanism=name)[0] == approx({"ETH": 1000}, rel=3e-3)


def test_a_table_needs_no_molar_mass_that_is_known_and_its_own_goes_first(tmp_path):
    rows = table(("VOC", "tolu", 0.5), ("VOC", "OLE1", 0.5, 46.07))
    found, warnings = amounts(tmp_path, hourly(VOC=92.14), mechanism={"name": "saprc07tc_ae6", "path": rows})
    assert found == approx({"TOLU": 500, "OLE1": 1000}, rel=1e-3)
    assert "OLE1 (46.07, against 72.34 g/mol)" in warnings and "does not read" not in warnings


def test_a_table_for_a_mechanism_that_is_not_named_gets_the_molar_masses_of_that_mechanism(tmp_path):
    rows = table(("VOC", "ETH", 30 / 144), ("VOC", "HC8", 114 / 144))
    found, warnings = amounts(tmp_path, hourly(VOC=144), mechanism=rows)
    assert found == approx({"ETH": 1000, "HC8": 1000}, rel=3e-3)
    assert "does not read HC8" in warnings and "read with mechanism racm2_ae6." in warnings


@pytest.mark.parametrize("keys", [{}, {"mechanism": table(("XYL", "XYL", 1))}])
def test_a_gas_that_is_not_read_is_in_moles_and_the_nearest_name_is_offered(tmp_path, keys):
    found, warnings = amounts(tmp_path, hourly(XYL=106.2), **keys)
    assert found == approx({"XYL": 1000}, rel=1e-3)
    assert "cb6r5_ae7 does not read XYL (from XYL; the nearest name is XYLMN)" in warnings


def test_a_gas_whose_molar_mass_depends_on_the_mechanism_is_refused(tmp_path):
    with pytest.raises(InputError, match="CSL is a gas .* Choose the mechanism"):
        amounts(tmp_path, hourly(CSL=1))


def test_a_particle_is_written_by_mass_even_if_the_table_has_its_molar_mass(tmp_path):
    found, warnings = amounts(tmp_path, hourly(BC=2), mechanism=table(("BC", "PEC", 1, 12)))
    assert found == approx({"PEC": 2000}) and "takes PEC by mass" in warnings


def test_cobalt_in_a_table_is_not_carbon_monoxide(tmp_path):
    found, _ = amounts(tmp_path, hourly(Co=2, CO=28.01), mechanism=table(("Co", "Co", 1)))
    assert found == approx({"Co": 2000, "CO": 1000})


def test_a_name_in_other_letters_is_taken_with_a_warning(tmp_path):
    found, warnings = amounts(tmp_path, hourly(Isoprene=68.12), mechanism="saprc07tc_ae6")
    assert found == approx({"ISOPRENE": 1000}, rel=1e-3) and "takes Isoprene as ISOPRENE" in warnings


@pytest.mark.parametrize(
    ("kg", "keys", "words"),
    [
        ({"PM25": 5, "PSO4": 1}, {}, "PSO4 in PM25"),
        ({"VOC": 5, "TOL": 1}, {"mechanism": table(("VOC", "TOL", 1, 92))}, "TOL in VOC"),
    ],
)
def test_a_model_species_beside_the_total_that_holds_it_is_warned_of(tmp_path, kg, keys, words):
    assert f"double counting of {words}" in amounts(tmp_path, hourly(**kg), **keys)[1]


def test_cracmm_gets_organic_carbon_and_methane_under_its_own_names(tmp_path):
    found, warnings = amounts(tmp_path, hourly(OC=1, CH4=16.043), mechanism="cracmm2")
    assert found == approx({"POCN2": 1000, "ECH4": 1000}) and "does not read" not in warnings


def test_divalent_mercury_is_counted_as_mercury_and_needs_the_mechanism_for_toxics(tmp_path):
    found, warnings = amounts(tmp_path, hourly(Hg2=200.59))
    assert found == approx({"HGIIGAS": 1000}) and "read with mechanism cb6r5hap_ae7." in warnings


def test_geos_chem_gets_mercury_and_its_own_species_in_kg(tmp_path):
    out = write(tmp_path, "hemco", hourly(Hg2=1, HgP=2, TOLU=3, SO4=4))
    kg = pd.read_csv(out.folder / "balance.csv", index_col=0)["written_kg"] / 8760
    assert kg.to_dict() == approx({"HgCl2": 1, "Hg2ClP": 2, "TOLU": 3, "SO4": 4}, rel=1e-6)
    assert "no model species is known" not in out.warnings


def test_a_file_with_the_name_of_a_mechanism_is_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table(("X", "PEC", 1)).to_csv("cb6r5_ae7", index=False)
    assert amounts(tmp_path, hourly(X=1), mechanism="cb6r5_ae7")[0] == approx({"PEC": 1000})


@pytest.mark.parametrize(
    ("mechanism", "words"),
    [
        ("cb6r5_ae8", 'neither a file nor a built-in mechanism. Did you mean "cb6r5_ae7"'),
        ({"name": "saprc07tc"}, 'not a built-in mechanism. Did you mean "saprc07tc_ae6"'),
        ({"name": "cracmm2", "sheet": "a"}, "needs the path of a table"),
    ],
)
def test_a_mechanism_that_is_neither_a_name_nor_a_table_is_refused(tmp_path, mechanism, words):
    with pytest.raises(InputError, match=words):
        amounts(tmp_path, hourly(SO2=1), mechanism=mechanism)


def test_the_name_of_a_mechanism_is_warned_of_where_no_format_uses_it(tmp_path):
    out = write(tmp_path, "wrfchem", hourly(SO2=1), mechanism="cracmm2", formats=["wrfchem"])
    assert "emiss_opt chooses" in out.warnings
