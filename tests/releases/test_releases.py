"""What a release offered and stored keeps working.

format_1/ is a project with the outputs that commit 3033074 wrote for it. format_1_estimate/ has the kinds of
file that were added later, as commit 5d4e4e3 wrote them. Never write any of them again.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from pytest import approx

import gridinv
from gridinv.cli import main
from tests.releases.surface import facts
from tests.world import tonnes

HERE = Path(__file__).parent
#: Tonnes of Pb to air in the four cells: the smelter and power by area, and homes by the pixels 1, 3, 4, 1.
TO_AIR = np.array([10 + 10 + 10, 10 + 30, 10 + 8, 10 + 2])


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "format_1", tmp_path / "project"))


@pytest.mark.parametrize("release", sorted(HERE.glob("*.txt")), ids=lambda path: path.stem)
def test_every_released_name_argument_flag_and_key_is_kept(release):
    assert set(release.read_text(encoding="utf-8").splitlines()) - set(facts()) == set()


def test_stored_outputs_open_in_python(project):
    with xr.open_dataset("out/coarse/emissions.nc") as dataset:
        cells = gridinv.analysis.by_cell(dataset, "Pb", population=None, gdp=None)
        totals = gridinv.analysis.air_totals(dataset, pd.read_csv("out/balance.csv"))
    assert cells["emission_kg"].values.ravel() == approx(1000 * TO_AIR, rel=1e-6)
    assert totals.groupby("region")["emission_kg"].sum().to_dict() == {"East": 30_000, "West": 70_000}


@pytest.mark.parametrize(
    "flags", ["--grid coarse --by month", "--grid lambert --sector 民用", "--medium soil"]
)
def test_stored_outputs_are_mapped_with_their_own_regions(project, capsys, flags):
    assert main(["map", "out", "--dpi", "50", "--title", "", *flags.split()]) == 0
    assert "were not found" not in capsys.readouterr().err
    assert len(Image.open("map.png").convert("RGB").getcolors(10**6)) > 50


@pytest.mark.parametrize("grid", ["coarse", "lambert"])
def test_a_new_run_compares_as_equal_to_the_stored_one(project, grid):
    assert main(["run", "recipe.toml", "--out", "new", "--no-report"]) == 0
    assert main(["compare", "out", "new", "--grid", grid, "--out", "compared"]) == 0
    summary = pd.read_csv("compared/summary.csv").iloc[0]
    assert summary[["a_kg", "b_kg", "cells_misplaced"]].tolist() == approx([1e5, 1e5, 0], rel=1e-6, abs=1e-6)
    assert pd.read_csv("compared/regions.csv")["region"].tolist() == ["West", "East"]


def test_a_run_into_the_stored_folder_gives_the_same_names_columns_and_numbers(project):
    result, stored = gridinv.run("recipe.toml", "out"), HERE / "format_1/out"
    assert [text for text in result.warnings if not text.startswith("The analysis divides by")] == []
    for path in (path.relative_to(stored) for path in stored.rglob("*.csv")):
        before, after = pd.read_csv(stored / path), pd.read_csv("out" / path)
        assert list(after)[: len(before.columns)] == list(before)
        # The analysis divides by the bundled population and GDP, which a later release may improve.
        if path.name == "balance.csv":
            same = [name for name in before if name not in ("proxy", "note")]
            pd.testing.assert_frame_equal(after[same], before[same], rtol=1e-9)
    for grid in ("coarse", "lambert"):
        before, after = (xr.load_dataset(Path(out, grid, "emissions.nc")) for out in (stored, "out"))
        xr.testing.assert_allclose(after[list(before)], before, atol=0, rtol=1e-6)
        assert set(before.attrs) <= set(after.attrs)
        assert tonnes(after, "Pb").sum() == approx(TO_AIR.sum(), rel=1e-6)


def test_stored_weights_apply_to_new_totals():
    weights = gridinv.Weights.open(HERE / "format_1_estimate/weights.nc")
    with pytest.warns(gridinv.GridinvWarning, match="outside the grid"):
        cells = weights.apply({"West": 40, "East": 10})
    # The pixels are 1, 3, 4 and 1, and the grid ends before the last.
    assert [*cells.values.ravel(), float(cells["outside"])] == approx([10, 30, 8, 2], rel=1e-12)


def test_a_stored_estimate_opens_with_its_factors_and_intervals():
    result = gridinv.open_result(HERE / "format_1_estimate/out")
    assert gridinv.to_mass(result.datasets["coarse"], "t").values.ravel() == approx(
        [15, 15, 10, 10], rel=1e-6
    )
    assert result.factors["value"].tolist() == [1000, 1000, 1]  # g/t in each region, and kg/t as stated
    west = result.uncertainty.query("region == 'West'").iloc[0]
    assert west[["p2_5_kg", "p97_5_kg"]].tolist() == approx([30_000 * 0.804, 30_000 * 1.196], rel=0.01)


@pytest.mark.parametrize("command", ["map --percentile 97.5", "map --by-region", "chart --kind uncertainty"])
def test_a_stored_estimate_is_drawn_without_its_inputs(tmp_path, capsys, command):
    out, (name, *flags) = shutil.copytree(HERE / "format_1_estimate/out", tmp_path / "out"), command.split()
    assert main([name, str(out), "--dpi", "50", "--out", str(tmp_path / "a.png"), *flags]) == 0
    assert "warning" not in capsys.readouterr().err
    assert len(Image.open(tmp_path / "a.png").convert("RGB").getcolors(10**6)) > 50
