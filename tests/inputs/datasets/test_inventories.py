import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gridinv
from gridinv import InputError
from tests.mirror import serve_edgar
from tests.world import Placed, inventory, regions, row, span, spread, tonnes, totals

pytestmark = pytest.mark.filterwarnings("ignore::gridinv.GridinvWarning")


def around(section, species=("SO2",), year=2019):
    """A region with 7 t of each species in the first of two cells."""
    table = pd.concat([totals(species=name, year=year, A=7) for name in species])
    return Placed(table, regions(A=span(0, 1)), None, row(2), sectors={"*": "area"}, gridded=section)


def test_only_the_species_and_years_of_the_totals_are_fetched(mirror):
    names = [serve_edgar(mirror, "PM2.5", year, "TOTALS", [5, year - 2000]) for year in (2019, 2022)]
    placed = around({"dataset": "edgar"}, ["PM25", "Hg"])
    assert (placed["PM25"], placed.warnings) == (approx([7, 19]), [])
    placed = around({"dataset": "edgar"}, ["PM25"], 2024)
    assert placed["PM25"] == approx([7, 22]) and placed.warned("2022 for 2024")
    assert mirror.asked == names


def test_files_that_other_runs_left_in_the_folder_are_not_added(mirror):
    for species, sector, value in [
        ("SO2", "ENE", 1),
        ("SO2", "REF_TRF", 2),
        ("NOx", "ENE", 4),
        ("CO", "ENE", 8),
    ]:
        serve_edgar(mirror, species, 2019, sector, [0, value])
    placed = around({"dataset": "edgar", "where": {"sector": ["ENE", "REF_TRF"]}}, ["SO2", "NOx"])
    assert (placed["SO2"], placed["NOx"]) == (approx([7, 3]), approx([7, 4]))
    assert len(placed.warnings) == 1 and placed.warned("no file for", "NOx of REF_TRF")
    renamed = {"rename": {"sector": {"ENE": "power"}}, "where": {"sector": "power"}}
    placed = around({"dataset": "edgar", **renamed, "exclude": {"species": "CO"}}, ["SO2", "CO"])
    assert (placed["SO2"], placed["CO"], placed.warnings) == (approx([7, 1]), approx([7, 0]), [])
    assert "NOx" not in placed.dataset
    with pytest.raises(InputError, match="_2019_ENR_emi_nc.zip: the server has no such file"):
        around({"dataset": "edgar", "where": {"sector": ["ENE", "ENR"]}}, ["SO2", "NOx"])


def test_without_totals_the_section_says_what_to_fetch(mirror, tmp_path):
    serve_edgar(mirror, "CH4", 2015, "TOTALS", [3, 4])
    recipe = {
        "grids": {"g": {"resolution": 1, "bounds": [100, 20, 102, 21]}},
        "report": False,
        "analysis": False,
    }
    for where, message in [({}, "needs a species"), ({"species": "CH4"}, "needs the years")]:
        with pytest.raises(InputError, match=message):
            gridinv.run(recipe | {"gridded": {"dataset": "edgar-ghg", "where": where}}, tmp_path / "out")
    section = {"dataset": "edgar-ghg", "where": {"species": "CH4", "year": 2015}}
    result = gridinv.run(recipe | {"gridded": section}, tmp_path / "out")
    assert tonnes(result.datasets["g"], "CH4").ravel() == approx([3, 4])


def test_sectors_of_edgar_serve_as_a_proxy(mirror):
    serve_edgar(mirror, "SO2", 2019, "IND", [1, 2])
    serve_edgar(mirror, "SO2", 2019, "IRO", [0, 1])
    placed = spread({"dataset": "edgar", "where": {"species": "SO2", "sector": ["IND", "IRO"]}}, 2)
    assert (placed.cells, placed.warnings) == (approx([25, 75]), [])


def test_ceds_is_an_inventory_and_a_proxy(mirror, tmp_path):
    time = pd.date_range("2018-01-01", periods=24, freq="MS") + pd.Timedelta(days=14)
    fluxes = np.tile([[1, 1], [1, 3]], (24, 1, 1)) * np.repeat([5e-14, 1e-14], 12)[:, None, None]
    field = inventory(fluxes, name="SO2_em_anthro", units="kg m-2 s-1", time=time, sector=[0, 1])
    field["sector"].attrs["ids"] = "0: Agriculture; 1: Energy"
    field.to_netcdf(tmp_path / "a.nc")
    name = "SO2-em-anthro_input4MIPs_emissions_CMIP_CEDS-CMIP-2025-04-18_gn_200001-202312.nc"
    mirror.files[f"ceds/{name}"] = (tmp_path / "a.nc").read_bytes()
    area = 6_371_007.2**2 * np.radians(1) * (np.sin(np.radians(21)) - np.sin(np.radians(20)))
    placed = around({"dataset": "ceds"})
    assert (placed["SO2"], placed.warnings) == (approx([7, 4e-17 * area * 365 * 86400]), [])
    assert spread({"dataset": "ceds", "where": {"species": "SO2", "sector": "Energy"}}, 2).cells == approx(
        [25, 75]
    )
    assert len(mirror.asked) == 1
