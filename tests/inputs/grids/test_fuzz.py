"""Whatever a grid file holds, a usable grid or an InputError comes out."""

import os
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gridinv import InputError
from gridinv.core.problems import Notes
from gridinv.inputs.grids.cmaq import read_cmaq
from gridinv.inputs.grids.wrf import read_wrf

GRIDDESC = "' '\n'P'\n2 25.0 40.0 110.0 110.0 34.0\n' '\n'G'\n'P' -31.4 -24.0 36.0 36.0 3 2 1\n' '\n"
NAMELIST = """&share
 max_dom = 2,
/
&geogrid
 parent_id = 1, 1, parent_grid_ratio = 1, 3, i_parent_start = 1, 2, j_parent_start = 1, 2,
 e_we = 9, 7, e_sn = 9, 4, dx = 9000, dy = 9000, map_proj = 'lambert',
 ref_lat = 30, ref_lon = 110, truelat1 = 25, truelat2 = 40, stand_lon = 110, ref_x = 2,
/
"""
NUMBERS = "0 1 2 6 7 -1 3 90 -90 -25 -40 180 360 89.9999 1e-9 1e-300 1e8 9999999 1e400 nan inf 1.D3"
SIGNS = "' \" , ,, / & $ &end &geogrid &share = * 3* (2) (0) (2:1) (1,1) ( ) % ! # : .true."
SIGNS += " (1.,2.) 'polar' 'mercator' 'lat-lon'"
WORDS = st.sampled_from(NUMBERS.split()) | st.sampled_from([*SIGNS.split(), "", "\n"]) | st.text(max_size=4)
SETTINGS = settings(
    max_examples=int(os.environ.get("GRIDINV_FUZZ", "150")),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
READERS = {
    GRIDDESC: lambda path: read_cmaq(path, None, "g", Notes()),
    NAMELIST: lambda path: read_wrf(path, 2, "g", Notes()),
}


@st.composite
def damaged(draw, text):
    pieces = re.findall(r"\s+|'\w*'|[\w.-]+|.", text)
    numbers = [at for at, piece in enumerate(pieces) if piece[-1].isdigit() and not piece[0].isalpha()]
    for at in draw(st.lists(st.sampled_from(numbers), max_size=3)):
        pieces[at] = draw(st.sampled_from(NUMBERS.split()))
    for at in draw(st.lists(st.sampled_from(range(len(pieces))), max_size=3)):
        pieces[at] = draw(WORDS) + draw(st.sampled_from(["", pieces[at]]))
    return "".join(pieces[: draw(st.none() | st.integers(0, len(pieces)))]).encode(errors="replace")


@pytest.mark.parametrize("text", READERS, ids=["GRIDDESC", "namelist"])
@SETTINGS
@given(data=st.data())
def test_a_damaged_file_gives_a_grid_or_an_input_error(tmp_path, capsys, text, data):
    noise = st.tuples(st.sampled_from([b"", b"CDF\x01", b"\x89HDF"]), st.binary(max_size=40)).map(b"".join)
    (tmp_path / "file").write_bytes(data.draw(st.one_of(damaged(text), damaged(text), noise)))
    with suppress(InputError):
        grid = READERS[text](tmp_path / "file").grid
        assert grid.size > 1000 or (np.isfinite(grid.cell_area) & (grid.cell_area > 0)).all()
    assert capsys.readouterr() == ("", "")
