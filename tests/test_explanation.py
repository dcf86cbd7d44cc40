import pandas as pd
import pytest
import xarray as xr

from gridinv.cli import main
from tests import world


@pytest.fixture
def explain(tmp_path):
    def rows(recipe, *arguments):
        assert main(["explain", str(recipe), *map(str, arguments), "--out", str(tmp_path / "cell.csv")]) == 0
        return pd.read_csv(tmp_path / "cell.csv", keep_default_na=False)

    return rows


def test_each_region_sector_proxy_and_plant_has_the_mass_worked_out_on_paper(mixed, explain):
    rows = explain(mixed, 101.7, 20.5, "--species", "X")
    found = rows.set_index(["medium", "sector", "region", "proxy", "plant"])["value"] / 1000
    assert found.to_dict() == pytest.approx(
        {
            ("air", "power", "A", "known source", "Known"): 20,
            ("air", "power", "A", "plants", "East"): 30,
            ("air", "power", "A", "plants", "Tiny"): 10,
            ("air", "power", "B", "area", ""): 10,
            ("air", "homes", "A", "people", ""): 30,
            ("air", "homes", "A", "area", ""): 10 / 3,
            ("soil", "dumps", "B", "area", ""): 3,
        }
    )
    assert rows.query("sector == 'power' and region == 'B'")["note"].item().startswith("fallback to area")
    assert rows.query("plant == 'Known'")["note"].item().startswith("measured.csv")
    assert rows.query("medium == 'air'")["value"].is_monotonic_decreasing


@pytest.mark.parametrize(
    ("flags", "steps"), [((), slice(12, 24)), (("--year", 2018), slice(12)), (("--month", 1), slice(12, 13))]
)
@pytest.mark.parametrize("cell", range(3))
def test_the_rows_sum_to_the_cell_of_every_variable_in_the_file(mixed, explain, cell, flags, steps):
    rows = explain(mixed, 100.5 + cell, 20.5, "--grid", "g", *flags)
    with xr.open_dataset(mixed / "out/g/emissions.nc") as dataset:
        variables = dataset.filter_by_attrs(species=lambda name: name is not None)
        assert {"X", "X_dumps", "Y_homes", "risk"} <= set(variables)
        for name, variable in variables.items():
            own = rows[(rows["species"] == variable.species) & (rows["medium"] == variable.medium)]
            own = own[own["sector"] == variable.sector] if "sector" in variable.attrs else own
            in_file = world.tonnes(dataset, name)[steps, 0, cell].sum()
            assert own["value"].sum() / 1000 == pytest.approx(in_file, rel=1e-6)


def test_the_printed_flux_is_the_number_in_the_file_of_the_demo(demo, capsys):
    from gridinv.core.bundled import bundled

    assert main(["explain", str(bundled("examples") / "vanadium"), "121.33", "31.19"]) == 0
    printed = capsys.readouterr().out
    flux = float(printed.split("which is ")[1].split()[0])
    with xr.open_dataset(demo / "0p1/emissions.nc") as dataset:
        in_file = float(dataset["V"].sel(lon=121.35, lat=31.15, method="nearest")[-1])
    assert flux == pytest.approx(in_file, rel=1e-6, abs=0)
    assert any("airports (modelled)" in line and "Hongqiao" in line for line in printed.splitlines())


def test_a_weighted_sum_keeps_its_unit_and_merges_its_species(mixed, explain):
    rows = explain(mixed, 101.7, 20.5, "--species", "risk").query("proxy == 'people'")
    assert rows[["value", "unit"]].to_numpy().tolist() == [[pytest.approx(2 * 30e3 + 10 * 3600), "kg eq"]]


def test_the_grid_with_the_smallest_cell_at_the_place_is_the_default(mixed, capsys):
    main(["explain", str(mixed), "100.2", "20.2"])
    assert "Grid west, row 0, column 0: longitude 100 to 100.5" in capsys.readouterr().out
    main(["explain", str(mixed), "101", "20.2"])  # an edge belongs to the cell east of it
    assert "Grid g, row 0, column 1: longitude 101 to 102" in capsys.readouterr().out


def test_a_place_west_of_the_date_line_is_found_on_a_grid_that_crosses_it(tmp_path, explain):
    recipe = world.project(tmp_path)
    world.regions(A=world.span(79, 80).union(world.span(-280, -279))).to_file(tmp_path / "regions.gpkg")
    recipe.write_text(world.RECIPE.replace('proxy = "people"', 'proxy = "area"'))
    assert explain(recipe, -179.5, 20.5)["value"].tolist() == pytest.approx([50e3])


def test_an_empty_cell_is_said_to_be_empty(tmp_path, explain, capsys):
    assert explain(world.project(tmp_path, "bounds = [100, 20, 103, 21]"), 102.5, 20.5).empty
    assert "in 2019: nothing." in capsys.readouterr().out


def test_a_long_table_is_cut_short_on_the_screen_but_not_in_the_file(tmp_path, explain, capsys):
    recipe = world.project(tmp_path)
    names = ["=1+1", *(f"sector {number}" for number in range(24))]
    tables = [world.totals(name, A=400 if name == "=1+1" else 4) for name in names]
    pd.concat(tables).to_csv(tmp_path / "totals.csv", index=False)
    rows = explain(recipe, 100.5, 20.5)
    assert len(rows) == 25
    assert rows["sector"][0] == "'=1+1"
    assert ["5.000", "4.0", "%", "5", "more"] in [
        line.split() for line in capsys.readouterr().out.splitlines()
    ]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("20.5 101.5", "Give the longitude first"),
        ("nan 20", "is not a position"),
        ("50 20", "outside g (longitude 100 to 103, latitude 20 to 21), west"),
        ("102 20.5 --grid west", "outside west"),
        ("102 20.5 --grid wset", 'Did you mean "west"?'),
        ("102 20.5 --year 2001", "no year 2001, only 2019, 2018"),
        ("102 20.5 --species Z", 'no species "Z"'),
        ("102 20.5 --out cell.xlsx", "must end in .csv"),
        ("102 20.5 --out totals.csv", "is an input of recipe.toml"),
    ],
)
def test_a_bad_request_names_the_remedy(mixed, arguments, said, capsys, monkeypatch):
    monkeypatch.chdir(mixed)
    assert main(["explain", "recipe.toml", *arguments.split()]) == 2
    assert said in capsys.readouterr().err


def test_swapped_coordinates_are_recognised(tmp_path, capsys):
    recipe = world.project(tmp_path, "bounds = [70, 20, 102, 21]")
    assert main(["explain", str(recipe), "20.5", "80"]) == 2
    assert "look swapped" in capsys.readouterr().err
