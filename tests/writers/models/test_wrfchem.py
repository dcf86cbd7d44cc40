import shutil

import f90nml
import netCDF4
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridinv import InputError
from tests.model_world import DAY, hourly, lambert_scale, namelist, table, values, write
from tests.world import output_of, points, program_named_by, totals

FIRST = "wrfchemi_d01_2019-07-01_00:00:00"


def square_km(out):
    """True areas, as WRF has them from its map factors."""
    grid = out.plan.grids["g"].grid
    return 60**2 / lambert_scale(grid.to_lonlat(*np.meshgrid(grid.x, grid.y))[1]) ** 2


def times(found):
    return [b"".join(row).decode() for row in found["Times"]]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return write(
        tmp_path_factory.mktemp("plain"), "wrfchem", hourly(SO2=64.064, BC=3.6), {"vertical": [1, 3]}
    )


def test_mass_comes_back_in_wrfs_units_over_true_areas(plain):
    found, area = values(plain.folder / FIRST), square_km(plain)
    assert (found["E_SO2"][0] * area).sum(axis=(1, 2)) == approx([250, 750], rel=1e-6)
    assert (found["E_ECJ"] * area * 1e6).sum() == approx(1e6, rel=1e-6)  # µg/s


def test_the_first_cell_is_the_south_west_one(tmp_path):
    out = write(tmp_path, "wrfchem", hourly(SO2=1), wrf=namelist(tmp_path, ref_lat=21.7, ref_lon=101.9))
    assert values(out.folder / FIRST)["E_SO2"][0, 0].argmax() == 0


def test_the_layout_is_one_that_wrf_reads(plain):
    with netCDF4.Dataset(plain.folder / FIRST) as file:
        assert file.data_model == "NETCDF3_64BIT_OFFSET" and file.dimensions["Time"].isunlimited()
        assert "EMISSIONS" in file.TITLE and " V4." in file.TITLE
        assert (file.MAP_PROJ.dtype, file.TRUELAT1.dtype, file.CEN_LON) == ("i4", "f4", 101)
        assert (file["Times"].shape, file["E_SO2"].shape, file["E_SO2"].dtype) == (
            (1, 19),
            (1, 2, 4, 5),
            "f4",
        )
        assert (file["E_SO2"].FieldType, file["E_SO2"].FieldType.dtype) == (104, "i4")
        assert (file["E_SO2"].units, file["E_ECJ"].units) == ("mol km^-2 hr^-1", "ug/m3 m/s")


def test_cdo_reads_the_fields_and_their_levels(plain):
    assert output_of("cdo", "-s", "showname", plain.folder / FIRST).split() == ["E_ECJ", "E_SO2"]
    sums = output_of("cdo", "-s", "outputf,%.8g", "-fldsum", "-selname,E_SO2", plain.folder / FIRST).split()
    assert list(map(float, sums)) == approx(values(plain.folder / FIRST)["E_SO2"][0].sum(axis=(1, 2)))


def test_every_hour_has_a_file_named_by_its_time_and_so_has_the_end(plain):
    files = sorted(plain.folder.glob("wrfchemi*"))
    assert [[file.name[13:]] for file in files] == [times(values(file)) for file in files]
    assert (len(files), files[-1].name) == (25, "wrfchemi_d01_2019-07-02_00:00:00")
    assert pd.read_csv(plain.folder / "balance.csv")["written_kg"].tolist() == approx([3.6 * 24, 64.064 * 24])


def test_the_namelist_lines_match_the_files(plain):
    found = f90nml.read(plain.folder / "namelist.input")
    assert dict(found["chem"]) == {
        "io_style_emissions": 2,
        "emiss_opt": [3],
        "emiss_inpt_opt": [1],
        "kemit": 2,
    }
    assert list(found["time_control"].values()) == [2, [60], [1]]


@pytest.mark.parametrize(("emiss_opt", "value"), [(4, 101), (10, 1), (14, 102), (15, 101), (17, 16)])
def test_emiss_inpt_opt_is_the_one_with_which_wrf_adds_the_fields(tmp_path, emiss_opt, value):
    out = write(tmp_path, "wrfchem", hourly(CO=1), emiss_opt=emiss_opt)
    assert f90nml.read(out.folder / "namelist.input")["chem"]["emiss_inpt_opt"] == [value]


def layers(folder):
    """The layers of the first file, and kemit."""
    with netCDF4.Dataset(min(folder.glob("wrfchemi*"))) as file:
        return len(file.dimensions["emissions_zdim"]), f90nml.read(folder / "namelist.input")["chem"]["kemit"]


@pytest.mark.parametrize("ref_lon", [101, 105])
def test_the_layers_do_not_depend_on_the_stacks_within_a_domain(tmp_path, ref_lon):
    stack = points(0.5, height=100, sector="s", species="SO2", year=2019, value=1, unit="t")
    keys = {"wrf": namelist(tmp_path, ref_lon=ref_lon), "layer_tops": [50, 120, 220]}
    out = write(tmp_path, "wrfchem", hourly(SO2=1), sections={"sources": {"path": stack}}, **keys)
    assert layers(out.folder) == (3, 3)


def test_all_domains_of_a_run_have_the_same_layers(tmp_path):
    plain = {"wrf": namelist(tmp_path), "formats": ["wrfchem"], "days": DAY}
    grids = {"g": plain, "other": plain | {"layer_tops": [50, 120], "nocolons": True}}
    out = write(tmp_path, "wrfchem", hourly(SO2=1), sections={"grids": grids})
    assert layers(out.folder) == (2, 2) and "differ in nocolons" in out.warnings


#: Four by three cells of a degree, of which region A is the third in the second row.
LAT_LON = {"map_proj": "'lat-lon'", "dx": 1, "dy": 1, "e_we": 5, "e_sn": 4, "ref_lon": 100}
#: km² of that cell in WRF: DX times DY, over the map factors 1 / cos(latitude) and 1.
CELL_A = (6370 * np.pi / 180) ** 2 * np.cos(np.radians(20.5))


def test_a_lat_lon_domain_has_the_cell_areas_of_wrf(tmp_path):
    out = write(tmp_path, "wrfchem", hourly(SO2=64.064), wrf=namelist(tmp_path, **LAT_LON))
    assert values(out.folder / FIRST)["E_SO2"][0, 0, 1, 2] * CELL_A == approx(1000, rel=1e-6)


@pytest.mark.parametrize(
    ("style", "name", "hours"),
    [(2, "wrfchemi_d01_2019-07-01_05:00:00", [5]), (1, "wrfchemi_12z_d01", range(12, 24))],
)
def test_diffwrf_reads_the_times_the_layers_the_position_and_the_mass(
    tmp_path, monkeypatch, style, name, hours
):
    diffwrf = program_named_by("GRIDINV_DIFFWRF")
    sector = {"hourly": list(range(1, 25)), "vertical": [1, 3]}
    keys = {"wrf": namelist(tmp_path, **LAT_LON), "io_style_emissions": style}
    out = write(tmp_path, "wrfchem", hourly(TOL=92.14 * 12.5, BC=45), sector, **keys)
    # The local hour h has (h + 1) / 300 of a day: h + 1 kmol in the hour, or h + 1 g/s.
    expected = np.zeros((len(hours), 2, 3, 4))
    expected[:, :, 1, 2] = np.outer([(hour + 8) % 24 + 1 for hour in hours], [0.25, 0.75]) / CELL_A
    monkeypatch.chdir(tmp_path)
    for field, factor in (("E_TOL", 1000), ("E_ECJ", 1)):  # a gram on a km² is a microgram on a m²
        assert "error reading" not in output_of(diffwrf, out.folder / name, field)
        lines = [line.split() for line in (tmp_path / "fort.88").read_text().splitlines()]
        assert [line for line in lines if len(line) > 1] == [
            ["4", "3", field, layer, "time", f"2019-07-01_{hour:02d}:00:00"]
            for hour in hours
            for layer in "12"
        ]
        found = [float(line[0]) for line in lines if len(line) == 1]
        assert found == approx(factor * expected.ravel(), rel=1e-6)


def test_style_1_is_two_halves_of_the_mean_day(tmp_path):
    # July 2019 has five Mondays, and the two days hold one of them.
    sector = {
        "monthly": np.eye(12)[6].tolist(),
        "weekly": np.eye(7)[0].tolist(),
        "hourly": np.eye(24)[21].tolist(),
    }
    out = write(
        tmp_path,
        "wrfchem",
        totals("s", "CO", A=0.2801),
        sector,
        days=[DAY, "2019-07-02"],
        io_style_emissions=1,
    )
    early, late = (values(out.folder / f"wrfchemi_{half}z_d01") for half in ("00", "12"))
    assert times(early) + times(late) == [f"2019-07-01_{hour:02d}:00:00" for hour in range(24)]
    assert not early["E_CO"].any() and late["E_CO"].shape == (12, 1, 4, 5)
    assert (late["E_CO"] * square_km(out)).sum(axis=(1, 2, 3)) == approx(1000 * np.eye(12)[1], rel=1e-6)
    assert f90nml.read(out.folder / "namelist.input")["time_control"]["frames_per_auxinput5"] == [12]


def test_a_nest_has_its_own_number_and_colons_may_be_left_out(tmp_path):
    nest = {
        "parent_id": "1, 1",
        "parent_grid_ratio": "1, 3",
        "i_parent_start": "1, 2",
        "j_parent_start": "1, 2",
    }
    path = namelist(tmp_path, 2, e_we="6, 7", e_sn="5, 4", **nest)
    out = write(tmp_path, "wrfchem", hourly(SO2=1), wrf=path, domain=2, nocolons=True)
    assert values(out.folder / "wrfchemi_d02_2019-07-01_05_00_00")["E_SO2"].shape == (1, 1, 3, 6)
    assert "nocolons = .true." in (out.folder / "namelist.input").read_text()


def test_a_field_that_the_emiss_opt_does_not_read_is_named(tmp_path):
    out = write(tmp_path, "wrfchem", hourly(SO2=1, NH3=1, BC=1, Hg=1, TOL=1), emiss_opt=6)
    assert set(values(out.folder / FIRST)) == {"Times", "E_SO2", "E_NH3", "E_BC", "E_Hg", "E_TOL"}
    assert "emiss_opt = 6 does not read E_NH3 (from NH3), E_TOL (from TOL)." in out.warnings
    assert "Hg (as E_Hg)" in out.warnings


@pytest.mark.parametrize(("unknown", "exceptions"), [({}, ""), ({"Hg": 1, "V": 1}, " except E_Hg, E_V")])
def test_the_suggested_emiss_opt_is_not_said_to_read_unknown_species(tmp_path, unknown, exceptions):
    out = write(tmp_path, "wrfchem", hourly(BC=1, TOL=1, **unknown), emiss_opt=6)
    assert f"Every species of the files{exceptions} is read with emiss_opt 5." in out.warnings


def first_hour(out):
    """Moles of a gas, or grams of a particle, in the first hour."""
    with netCDF4.Dataset(out.folder / FIRST) as file:
        fields = {name: field for name, field in file.variables.items() if name != "Times"}
        return {
            name: (field[:] * square_km(out)).sum() * (1 if field.units.startswith("mol") else 3600)
            for name, field in fields.items()
        }


def test_a_species_with_the_name_of_a_field_is_written_in_its_unit(tmp_path):
    out = write(tmp_path, "wrfchem", hourly(TOL=92.14, ETH=30.07, SO4J=2, Co=3))
    assert first_hour(out) == approx(
        {"E_TOL": 1000, "E_ETH": 1000, "E_SO4J": 2000, "E_Co_v2": 3000}, rel=1e-5
    )


@pytest.mark.parametrize(("option", "amount"), [(6, 1000), (8, 98_078)])
def test_sulf_is_in_moles_for_gocart_and_by_mass_for_mozart(tmp_path, option, amount):
    out = write(tmp_path, "wrfchem", hourly(SULF=98.078), emiss_opt=option)
    assert first_hour(out) == approx({"E_sulf": amount}, rel=1e-5)


@pytest.mark.parametrize(("option", "field"), [(3, "E_ORGJ"), (8, "E_OC"), (13, "E_ORGJ_A")])
def test_organic_carbon_goes_into_the_field_that_the_aerosol_scheme_adds(tmp_path, option, field):
    assert first_hour(write(tmp_path, "wrfchem", hourly(OC=1), emiss_opt=option)) == approx(
        {field: 1000}, 1e-5
    )


def test_cbmz_gets_alkanes_as_paraffin_carbon_and_no_aitken_mode(tmp_path):
    rows = [("VOC", "HC3", 0.5, 44), ("VOC", "HC8", 0.5, 114), ("BC", "ECI", 0.2), ("BC", "ECJ", 0.8)]
    out = write(tmp_path, "wrfchem", hourly(VOC=14, BC=1), emiss_opt=4, mechanism=table(*rows))
    assert first_hour(out) == approx({"E_HC5": 1000, "E_ECJ": 1000}, rel=1e-5)
    assert "HC5 (14 g/mol) is fixed by the model" in out.warnings
    assert pd.read_csv(out.folder / "species.csv")["factor"].tolist() == [1, 1]


def test_no_land_use_is_invented(plain):
    with netCDF4.Dataset(plain.folder / FIRST) as file:
        assert not {"MMINLU", "ISWATER", "GMT"} & set(file.ncattrs())
    assert "MMINLU" in plain.warnings


def test_a_real_domains_attributes_are_copied_and_its_map_factors_give_the_mass(tmp_path, real_data):
    path = shutil.copyfile(real_data / "model_grids/geo_em.d01.nc", tmp_path / "wrfinput")
    with netCDF4.Dataset(path, "a") as file:
        file.setncatts({"START_DATE": "2015-01-01_00:00:00", "JULDAY": np.int32(1)})
    out = write(tmp_path, "wrfchem", hourly(SO2=64.064), wrf=path)
    with netCDF4.Dataset(path) as own, netCDF4.Dataset(out.folder / FIRST) as file:
        for name in set(own.ncattrs()) - {"TITLE"}:
            np.testing.assert_array_equal(file.getncattr(name), own.getncattr(name), strict=True)
        assert (file["E_SO2"][0] * (25 / own["MAPFAC_M"][:].astype(float)) ** 2).sum() == approx(
            1000, rel=1e-6
        )
    assert "starts on 2015-01-01" in out.warnings and "MMINLU" not in out.warnings


def test_a_grid_or_option_that_is_not_wrfs_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs a WRF domain"):
        write(tmp_path, "wrfchem", hourly(SO2=1), resolution=1)
    with pytest.raises(InputError, match="emiss_opt = 1 must be one of"):
        write(tmp_path, "wrfchem", hourly(SO2=1), emiss_opt=1)
