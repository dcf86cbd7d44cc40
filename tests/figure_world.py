import pandas as pd
import pytest

from gridinv.cli import main
from tests import world

MIXED = """
title = "Two regions"

[regions]
path = "regions.gpkg"

[[totals]]
path = "totals.csv"

[[sources]]
path = "measured.csv"

[proxies.people]
raster = "people.tif"
kind = "count"

[proxies.plants]
points = "plants.csv"
weight = "capacity"

[sectors.power]
proxy = "plants"

[sectors.homes]
proxy = { people = 0.8, area = 0.2 }
monthly = [9, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]

[sectors.dumps]
proxy = "area"
medium = "soil"

[sums.risk]
factors = { X = 2, Y = 10 }
unit = "kg eq"

[time]
step = "month"

[grids.g]
resolution = 1

[grids.west]
resolution = 0.5
bounds = [100, 20, 101, 21]
"""


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    """A folder with a recipe, and its outputs in out/. Region A has the first cell and half of the second,
    and B the other half and the third. 2018 has half of each total of 2019.

    In 2019 the second cell gets, in tonnes of X:
    power  A: 20 at Known, and of the other 80, 3/8 at East and 1/8 at Tiny. B has no plant: 30/3 by area.
    homes  A: 0.8 × 50 × 3/4 by people and 0.2 × 50/3 by area.
    dumps  B: 9/3, to soil.
    """
    folder = tmp_path_factory.mktemp("mixed")
    world.regions(A=world.span(0, 1.5), B=world.span(1.5, 3)).to_file(folder / "regions.gpkg")
    tables = [
        world.totals("power", A=100, B=30),
        world.totals("homes", A=50),
        world.totals("dumps", B=9),
        world.totals("homes", "Y", A=6),
    ]
    totals = pd.concat(tables)
    pd.concat([totals, totals.assign(year=2018, value=totals["value"] / 2)]).to_csv(
        folder / "totals.csv", index=False
    )
    world.write_tiff(folder / "people.tif", [[1.0, 6, 0]])
    plants = world.points(0.5, 1.1, 1.1, 1.3, name=["West", "East", "East", "Tiny"], capacity=[4, 2, 1, 1])
    plants.to_csv(folder / "plants.csv", index=False)
    known = world.points(1.2, name="Known", sector="power", species="X", year=2019, value=20, unit="t")
    known.to_csv(folder / "measured.csv", index=False)
    (folder / "recipe.toml").write_text(MIXED)
    assert main(["run", str(folder), "--out", str(folder / "out")]) == 0
    return folder


@pytest.fixture
def figures(monkeypatch):
    """Every matplotlib figure that is saved. To save time, a PDF that is drawn at 50 dpi is left empty."""
    from matplotlib.figure import Figure

    saved, save = [], Figure.savefig

    def keep(figure, path, **keys):
        saved.append(figure)
        if (keys["format"], keys["dpi"]) == ("pdf", 50):
            path.touch()
        else:
            save(figure, path, **keys)

    monkeypatch.setattr(Figure, "savefig", keep)
    return saved
