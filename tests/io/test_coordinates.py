import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridinv.core.problems import InputError, Notes
from gridinv.io.coordinates import read_coordinates
from gridinv.io.tables import read_table
from gridinv.recipe.base import TableOptions


def read(cells, datum="WGS84", order=None, **options):
    table = read_table(pd.DataFrame(cells), TableOptions(**options), Notes(), label="plants")
    return np.column_stack(read_coordinates(table, datum, order)).tolist()


@pytest.mark.parametrize(
    "text",
    [
        *(
            "116.51",
            "116,51",
            "116.51°E",
            "E116.51",
            "东经116.51度",
            "116°30′36″",
            "116º30'36''E",
            "116 30 36",
        ),
        *("116:30:36", "116-30-36", "东经116度30分36秒", "116d30m36s", "116°30.6'", "１１６°３０’３６”"),
    ],
)
def test_every_form_of_an_angle_is_read(text):
    assert read({"经度": [text], "纬度": ["39"]}) == [[116.51, 39]]


def test_west_and_south_are_negative_even_under_one_degree():
    assert read({"lon": ["-0°30'", "70°15'W"], "lat": ["0°30'0\"S", "−5"]}) == [[-0.5, -0.5], [-70.25, -5]]


@pytest.mark.parametrize(
    "text",
    [
        *("116.5, 39.25", "39.25,116.5", "(39.25 116.5)", "116,5; 39,25", "39°15'N 116°30'E", "N39.25E116.5"),
        *("东经116°30′，北纬39°15′", "39 15 0 N 116 30 0 E", "POINT (116.5 39.25)", "Point Z(116.5 39.25 8)"),
    ],
)
def test_both_may_stand_in_one_cell(text):
    np.testing.assert_equal(read({"coordinates": [text, ""]}), [[116.5, 39.25], [np.nan, np.nan]])


def test_the_order_in_one_cell_is_never_guessed():
    with pytest.raises(InputError, match="whether longitude or latitude comes first"):
        read({"coordinates": ["43.8, 87.6"]})
    assert read({"lat, lon": ["43.8, 87.6"]}) == [[87.6, 43.8]]
    assert read({"site": ["43.8, 87.6", "40, 116"]}, columns={"coordinates": "site"})[0] == [87.6, 43.8]


def test_a_stated_order_decides_unless_a_cell_has_hemispheres():
    cells = {"coordinates": ["43.8, 87.6", "10E 20N"]}
    with pytest.raises(InputError, match='43.8, 87.6. State it with coordinate_order = "lat, lon"'):
        read(cells)
    assert read(cells, order="lat, lon") == [[87.6, 43.8], [10, 20]]
    assert read(cells, order="lon, lat") == [[43.8, 87.6], [10, 20]]
    with pytest.raises(InputError, match="row 1: .*swapped.*coordinate_order = "):
        read({"coordinates": ["40, 116"]}, order="lon, lat")


@pytest.mark.parametrize(
    ("lon", "lat", "sign"),
    [
        ("Longitude (°W)", "Latitude (°S)", -1),
        ("lon [degrees_west]", "lat [deg S]", -1),
        ("West longitude", "Latitude South", -1),
        ("lon (W)", "lat (south positive)", -1),
        ("W_LON", "U.S. lat", 1),
        ("Longitude(s)", "Latitude (deg, min, s)", 1),
        ("Longitude (west < 0)", "Latitude (south < 0)", 1),
        ("西经", "南纬度数", -1),
        ("Longitude (°E)", "Latitude (degrees_north)", 1),
        ("Longitude (E/W)", "Latitude (N or S)", 1),
        ("lon (west negative)", "lat (-S)", 1),
        ("lon (WGS84)", "lat (d m s)", 1),
        ("West Java longitude", "Plant's latitude", 1),
    ],
)
@pytest.mark.parametrize("form", [float, str])
def test_a_header_may_state_the_hemisphere(lon, lat, sign, form):
    cells = {lon: [form(70.5)], lat: [form(33.5)]}
    assert read(cells, columns={"lon": lon, "lat": lat}) == [[sign * 70.5, sign * 33.5]]


def test_a_hemisphere_that_is_stated_twice_is_applied_once():
    cells = {"Longitude (°W)": [-70, -71, -72], "Latitude (°S)": ["33", "34S", "2N"]}
    assert read(cells) == [[-70, -33], [-71, -34], [-72, 2]]


def test_the_hemispheres_of_a_header_give_the_order_and_signs_in_one_cell():
    assert read({"Coordinates (°S, °W)": ["33, 70"]}) == [[-70, -33]]


def test_both_signs_under_a_southern_header_are_warned_of():
    notes = Notes()
    table = read_table(pd.DataFrame({"lon": [30, 30], "lat (°S)": [2, -1]}), TableOptions(), notes)
    assert read_coordinates(table)[1].tolist() == [-2, 1]
    assert "-1 in row 2" in notes.warnings[0]


def test_longitudes_wrap_but_those_in_range_keep_every_bit():
    lon = [116.3, 0.1 + 0.2, -179.99999999999997, 180, 350, 360]
    for cells in (lon, list(map(repr, lon))):
        assert [x for x, _ in read({"lon": cells, "lat": 0})] == [*lon[:3], -180, -10, 0]


def test_the_datum_is_applied():
    found = read({"lon": [116.38404722455657], "lat": [39.91334545536069]}, "GCJ-02")
    np.testing.assert_allclose(found, [[116.377817, 39.911954]], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("lon", "lat", "message"),
    [
        (39.9, 116.4, "look swapped"),
        ("39.9N", "80E", "swapped"),
        (448000, 4417000, "projected metres"),
        (400, 10, "out of range"),
        (np.inf, 10, "out of range"),
        (116, None, "latitude is missing"),
        ("116°75'", 39, "not an angle"),
        ("-116E", 39, "not an angle"),
    ],
)
def test_a_bad_coordinate_is_refused_with_its_row(lon, lat, message):
    with pytest.raises(InputError, match=f"plants, row 2.*{message}"):
        read({"lon": [116, lon], "lat": [39, lat]})


PIECES = [*"0159.,°'\" -NSEWdm;()度分²٣", "116", "39", "POINT(", "e99", "东经"]
TEXTS = st.text(max_size=10) | st.lists(st.sampled_from(PIECES), max_size=9).map("".join)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(TEXTS, st.booleans())
def test_any_text_gives_a_place_on_earth_or_an_input_error(text, one_cell):
    try:
        ((lon, lat),) = read({"lon lat": [text]} if one_cell else {"lon": [text], "lat": [text]})
    except InputError as error:
        assert "plants, row 1" in str(error)
    else:
        assert (-180 <= lon < 180 and abs(lat) <= 90) or np.isnan([lon, lat]).all()
