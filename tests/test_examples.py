"""The examples, from `init` to their files, against the figures that their papers print."""

import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import gridinv
from gridinv.cli import main
from tests.world import written

pytestmark = pytest.mark.filterwarnings("ignore::gridinv.GridinvWarning")
METALS = ["Hg", "As", "Se", "Pb", "Cd", "Cr", "Ni", "Sb", "Mn", "Co", "Cu", "Zn"]


def run(name, folder):
    assert main(["init", str(folder), "--example", name]) == 0
    return gridinv.run(folder, folder / "out")


def test_heavy_metals_integrate_to_table_s22(tmp_path):
    result = run("heavy-metals", tmp_path)
    tonnes = {metal: written(tmp_path / "out/0p5/emissions.nc", metal).sum() for metal in METALS}
    assert [sum(tonnes.values()), tonnes["Hg"]] == approx([72955.2, 672.1], rel=1e-6)
    assert result.balance["sector"].nunique() == 11
    assert ["modelled for 2020, also for 2010" in text for text in result.warnings] == [True]


def test_solvents_give_the_published_mass(tmp_path):
    run("solvents", tmp_path)
    assert written(tmp_path / "out/0p25/emissions.nc", "NMVOC").sum() == approx(10.6e6, rel=1e-6)


def test_pcb_come_near_the_published_teq(tmp_path):
    run("pcb", tmp_path)
    # The paper prints 249 g, and shares that are rounded.
    assert written(tmp_path / "out/0p1/emissions.nc", "TEQ").sum() * 1e6 == approx(249, rel=0.02)


def test_the_vanadium_tables_as_printed_are_refused(tmp_path, capsys):
    main(["init", str(tmp_path), "--example", "vanadium"])
    table = tmp_path / "tables/S06_kerosene.csv"
    lines = table.read_text().replace("Hainan", "Henan").splitlines()
    table.write_text("\n".join(lines))
    assert main(["run", str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    message = capsys.readouterr().err
    rows = [number for number, line in enumerate(lines, 1) if line.startswith("Henan")]
    assert len(rows) == 2
    assert all(f"S06_kerosene.csv, row {row} " in message for row in rows)
    assert "Hainan has no value" in message
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "folder", "some"),
    [
        ("cmaq", "cn/cmaq", {"PAR", "PSO4", "PMC"}),
        ("wrf-chem", "d01/wrfchem", {"E_HC3", "E_ORGJ", "E_PM_10"}),
        ("geos-chem", "asia/hemco", {"ALK4", "SOAP", "BCPI"}),
    ],
)
def test_each_model_gets_speciated_files_with_the_world_around_china(tmp_path, name, folder, some):
    balance = run(name, tmp_path).balance.query("species == 'SO2'")
    assert balance.query("note != 'gridded inventory'")["gridded_kg"].sum() == approx(8200e6, rel=1e-5)
    assert balance.query("region == 'Beijing' and note == 'gridded inventory'")["gridded_kg"].sum() == 0
    assert (balance.groupby("region")["gridded_kg"].sum()[["Mongolia", "Taiwan", "Vietnam"]] > 0).all()
    written_kg = (
        pd.read_csv(tmp_path / "out" / folder / "balance.csv").groupby("model_species")["written_kg"].sum()
    )
    assert some <= set(written_kg.index[written_kg > 0])


def test_the_demo_credits_the_roads_that_it_uses(demo):
    with xr.open_dataset(demo / "0p1/emissions.nc") as dataset:
        assert "© OpenStreetMap contributors" in dataset["V"].attrs["attribution"]
    assert "© OpenStreetMap contributors (ODbL)" in (demo / "report.html").read_text(encoding="utf-8")
