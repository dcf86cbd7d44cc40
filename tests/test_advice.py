"""The remedy of each refusal or warning is taken out of its message, put into the recipe, and run.

Region A covers two cells and region B a third. The expected tonnes are worked out on paper.
"""

import re
import tomllib
from contextlib import suppress

import pytest

from gridinv import InputError
from gridinv.core.toml_text import toml
from tests import world
from tests.estimation.chains import table

REGIONS = world.regions(A=world.span(0, 2), B=world.span(2, 3))
FIXED = {"sector": "s", "species": "X", "year": 2019, "unit": "t"}
WIDE = {"sector": "s", "species": "X", "unit": "t"}
LINE = "LINESTRING (100 20.5, 101 20.5)"


def section(kind, path, keys):
    """The arguments of ``allocate`` in which a file serves as one kind of input."""
    totals, proxies, sectors, more = world.totals(A=100), {}, {"*": "area"}, {}
    if kind == "totals":
        totals = {"path": path, **keys}
    elif kind == "sources":
        more = {"sources": {"path": path, **keys}}
    elif kind == "activity":
        factor = table("fuel,value,unit ; coal,0.5,1 ; oil,0.1,1")
        totals, more = (
            [],
            {"activities": {"s": {"path": path, "factor": "f", **keys}}, "factors": {"f": factor}},
        )
    elif kind == "factor":
        activity = table("region,fuel,value ; A,coal,10 ; A,oil,20", set=FIXED, factor="f")
        totals, more = [], {"activities": {"s": activity}, "factors": {"f": {"path": path, **keys}}}
    else:
        proxies, sectors = {"p": {kind: path, **keys}}, {"*": "p"}
    if kind == "table":
        totals, sectors = world.totals(National=100), {"*": {"proxy": "area", "split": "p"}}
    return world.Placed(totals, REGIONS, proxies, world.row(3), sectors=sectors, **more)


def advice(message, key):
    """Each value that a message gives for a key."""
    for start in re.finditer(rf"\b{key} = ", message):
        for end in range(len(message), start.end(), -1):
            with suppress(tomllib.TOMLDecodeError):
                yield tomllib.loads(message[start.start() : end])[key]
                break


def filled(value, blanks):
    if isinstance(value, dict):
        return {filled(key, blanks): filled(item, blanks) for key, item in value.items()}
    return blanks.pop(0) if value == "..." else value


def merged(old, new):
    if isinstance(old, dict):
        return old | {key: merged(old.get(key), value) for key, value in new.items()}
    return old + new if isinstance(old, list) else new


def case(kind, text, follow, tonnes, *blanks, **keys):
    """Rows are parted by " ; ". ``follow`` names the keys to take from the message, and ``blanks`` fill them.

    ``tonnes`` is the mass in all cells together, or in each. Roles that the table lacks are given by `set`.
    """
    usual = {"totals": FIXED, "activity": FIXED, "sources": WIDE, "factor": {"unit": "1"}}.get(kind, {})
    keys = {"set": {role: value for role, value in usual.items() if role not in text}, **keys}
    return pytest.param(kind, text, keys, follow, list(blanks), tonnes, id=f"{kind}: {follow}: {text[:50]!a}")


NO_UNIT = {"sector": "s", "species": "X", "year": 2019}
REFUSALS = [
    # Cells
    case("totals", "region,value ; A,6 ; Xanadu,1", "exclude", 6),
    case("totals", "region,value ; A,6 ; Xanadu,1", "rename", 7, "B"),
    case("totals", 'region,value ; A,6 ; "C:\\桃源 ""x""",1', "rename", 7, "B"),
    case("totals", "sector,A,Xanadu ; s,6,1", "exclude", 6),
    case("totals", "region,sector,value ; A,s,6 ; B,,1", "exclude", 6),
    case("totals", "region,sector,value ; A,s,6 ; B,,1", "rename", 7, "s"),
    case("totals", "region,year,value ; A,2019,6 ; B,NA,1", "rename", 7, 2019),
    case("totals", "region,year,value ; A,2019,6 ; B,209,1", "rename", 7, 2019),
    case("totals", "region,month,value ; A,,6 ; B,Q1,1", "exclude", 6),
    case("totals", "region,year,month,value ; A,2019,,6 ; B,2019,2018-01,1", "exclude", 6),
    case("totals", "地区,排放量 ; A,6 ; B,<0.2", "rename", 6.1, 0.1),
    case("totals", "region,value ; A,6 ; B,<0.2", "missing", 6),
    case("totals", "region,value ; A,6 ; B,<0.2", "exclude", 6),
    case("totals", "region,value ; A,6 ; B,-999", "missing", 6),
    case("totals", "region,value ; A,6 ; B,9.9e36", "missing", 6),
    case("totals", "region,2018,2019 ; A,6,-2 ; B,-1.5,1", "missing[1]", 7, set=WIDE),
    case("totals", "region,value ; A,6 ; B,5%", "rename", 11, 5),
    case("totals", 'region,value ; A,"1,234"', "decimal", 1234),
    case("totals", "region,value,medium ; A,6,air ; B,1,sea", "rename", 7, "air"),
    case("totals", "region,value,note ; A,6,河北省电力行业 ; B,1,\udcff", "encoding", 7),
    # Rows
    case("totals", "region,value ; A,6 ; A,1", "exclude", 6),
    case("totals", "region,value ; A,6 ; A,6", "sum_over", 12),
    case("totals", "region,value ; A,6 ; a,1", "exclude", 6),
    case("totals", "row,region,value ; x,A,6 ; x,A,1", "exclude", 6),
    case("totals", "region,fuel,plant,value ; A,oil,p,6 ; A,gas,q,1", "sum_over", 7),
    case("totals", "region,f,value ; A,a,2 ; A,b,4 ; A,Total,6", "exclude", 6, sum_over=["f"]),
    case("totals", "region,f,value ; A,a,2 ; A,a,4", "exclude", 2, sum_over=["f"]),
    case("totals", "region,f,value ; A,a,2 ; A,a,4", "sum_over", 6, sum_over="f"),
    case("totals", "region,f,value,cv ; A,a,2,0.1 ; A,b,4,0.1", "exclude", 6, sum_over=["f"]),
    case("totals", "region,k,value ; A,mille,0.006", "rename", 6, 1000, scale="k"),
    case("totals", "region,value ; B,1,234 ; A,6", "exclude", 6),
    case("totals", "region,value,note ; A,6,x ; B,1 ; A,,y", "exclude", 6),
    # Columns
    case("totals", "region,value,value ; A,6,1", "exclude", 6),
    case("totals", "region,value,value ; A,6,1", "columns", 1, "value"),
    case("totals", "region,v,v ; A,6,1", "columns", 6, columns={"value": "v"}),
    case("totals", "region,2019,2019 ; A,6,1", "exclude", 6, set=WIDE),
    case("totals", "region,2019,2019年 ; A,6,1", "exclude", 6, set=WIDE),
    case("totals", "region,year,2018,2019 ; A,2020,6,1", "exclude", 7, set=WIDE),
    case("totals", "province,city,value ; A,x,6", "columns", 6),
    case("totals", "area,value ; A,6", "columns", 6, "area"),
    case("totals", "plant,value ; p,6", "set", 6, "A"),
    case("totals", "region,sector,value ; A,x,6", "exclude", 6, set=FIXED),
    # Units
    case("totals", "Emissions are in 1000 tons ; region,value ; A,6", "set", 6000, "kt", set=NO_UNIT),
    case("totals", "region,2018,2019 ; A,6,NE ; B,IE,1", "missing", 7, set=WIDE),
    case("totals", "region,month,value ; A,,6 ; B,Q1,1 ; A,Q1,1", "exclude", 6),
    case("totals", "region,value,unit ; A,6,ton", "rename", 6, "t"),
    case("totals", "region,value,unit ; A,6,t ; B,1,", "rename", 1006, "kt"),
    case("totals", "region,value (t/month) ; A,6", "rename", 6, "t", set=NO_UNIT),
    case("totals", "region,value (t),unit ; A,6,t ; B,1,kt", "columns", 1006),
    case("totals", "region,value (t),unit ; A,6,t ; B,1,kt", "rename", 7),
    case("totals", "region,value (kt) ; A,6", "rename", 6),
    # Point sources: the rest of A's 100 t is shared by its two cells.
    case("sources", "lon,lat,value ; 100.5,20.5,20 ; 10,10,5", "exclude", [60, 40, 0]),
    case("sources", "lon,lat,value ; 100.5,20.5,20 ; ,,5", "exclude", [60, 40, 0]),
    case("sources", "lon,lat,value ; 100.5,20.5,20 ; 100.5,,5", "exclude", [60, 40, 0]),
    case("sources", "lon,lat,value ; 20.5,100.5,20", "columns", [60, 40, 0]),
    case("sources", "lon,lat,value ; 20.5N,100.5E,20", "columns", [60, 40, 0]),
    case("sources", "lon,lat,value ; 100.5?,20.5,20", "rename", [60, 40, 0], 100.5),
    case("sources", "coords,value ; here,20", "rename", [60, 40, 0], "100.5E 20.5N"),
    case("sources", "lon,lat,value ; 11187609,2332357,20", "crs", [60, 40, 0], "EPSG:3857"),
    case("sources", "lon,lat,sector,value ; 100.5,20.5,z,20", "rename", [60, 40, 0], "s"),
    case(
        "sources", "lon,lat,X,Z ; 100.5,20.5,20,1", "exclude", [60, 40, 0], set={"sector": "s", "unit": "t"}
    ),
    case("sources", "lon,lat,value,height ; 100.5,20.5,20,-9", "rename", [60, 40, 0], ""),
    case(
        "sources",
        "lon,lat,value,start,retired ; 100.5,20.5,20,2010,2019 ; 100.5,20.5,5,2010,2003",
        "exclude",
        [60, 40, 0],
    ),
    case(
        "sources",
        "lon,lat,month,value ; 100.5,20.5,1,5 ; 100.5,20.5,2,15 ; 100.5,20.5,,20",
        "exclude",
        [60, 40, 0],
    ),
    # Proxies
    case(
        "points",
        "lon,lat,weight,unit ; 100.5,20.5,1,kt ; 101.5,20.5,250,t",
        "rename scale",
        [80, 20, 0],
        1000,
        1,
    ),
    case("points", "lon,lat,weight,unit ; 100.5,20.5,1,kt ; 101.5,20.5,250,t", "where", [100, 0, 0]),
    case("points", "lon,lat,2019,2019年 ; 100.5,20.5,1,1 ; 101.5,20.5,3,1", "exclude", [25, 75, 0]),
    case("lines", f'name,wkt ; a,"{LINE}" ; b,POINT (101.5 20.5)', "exclude", [100, 0, 0]),
    case("lines", f'name,wkt ; a,"{LINE}" ; b,LINESTRING (101 2', "exclude", [100, 0, 0]),
    case("lines", 'name,wkt ; a,"LINESTRING (20.5 100, 20.5 101)"', "crs", [100, 0, 0]),
    case("table", "region,value ; A,1 ; B,4 ; Xanadu,5", "exclude", [10, 10, 80]),
    case("table", "region,value ; A,1 ; B,3 ; A,1", "sum_over", [20, 20, 60]),
    case("table", "region,value ; A,1 ; B,4 ; A,1", "exclude", [10, 10, 80]),
    case("table", "region,sales ; A,1 ; B,4", "weight", [10, 10, 80], "sales"),
    # Activity data, with factors of 0.5 for coal and 0.1 for oil
    case("activity", "region,fuel,value ; A,coal,10 ; Xanadu,oil,20", "rename", 7, "B"),
    case("activity", "region,fuel,value ; A,coal,10 ; A,coal,20", "sum_over", 15),
    case("activity", "region,fuel,value ; A,coal,10 ; A,coal,20", "exclude", 5),
    case("activity", "region,fuel,value ; A,coal,10 ; A,*,20", "rename", 7, "oil"),
    case("activity", "region,fuel,value ; A,coal,10 ; A,peat,20", "exclude", 5),
    case("activity", "region,fuel,year,value ; A,coal,,10", "rename", 5, 2019),
    case("activity", "region,fuel,Fuel,value ; A,coal,x,10", "exclude", 5),
    case("activity", "region,fuel,value,unit ; A,coal,10,m3", "rename", 5, "m3", "t"),
    case("activity", "region,fuel,value (MT) ; A,coal,10", "rename", 5, "t", set=NO_UNIT),
    case("activity", "region,fuel,value (t:dry) ; A,coal,10", "rename", 5, "t", set=NO_UNIT),
    case("activity", "region,fuel,value ; A,coal,10", "set", 5, "t", set=NO_UNIT),
    case("activity", "region,fuel,value,low,high ; A,coal,10,11,12", "exclude", 5),
    case("activity", "region,fuel,value,cv ; A,coal,10,0.1", "set", 5),
    case("activity", "region,fuel,value,medium ; A,coal,10,air ; A,oil,20,soil", "exclude", 5),
    case("activity", "region,fuel,value ; A,coal,10 ; National,oil,20", "exclude", 5),
    # Factors, for 10 t of coal and 20 t of oil
    case("factor", "fuel,value ; coal,0.5 ; oil,0.1 ; oil,0.2", "exclude", 7),
    case("factor", "fuel,stage,value ; coal,a,0.5 ; oil,a,0.1 ; oil,b,0.2", "sum_over", 11),
    case("factor", "fuel,value ; coal,0.5 ; petroleum,0.1", "rename", 7, "petroleum"),
    case("factor", "fuel,ef ; coal,0.5 ; oil,0.1", "columns", 7, "ef"),
    case("factor", "kind,value ; a,3 ; b,1", "normalise", 30, shares="kind"),
    case("factor", "kind,value ; a,75 ; b,25", "set", 30, shares="kind"),
]
WARNINGS = [
    case("totals", "region,f,value ; A,w,1373.4 ; A,p,852.3 ; A,q,521.1", "exclude", 1373.4, sum_over=["f"]),
    case("totals", "region,f,value ; A,,10 ; A,p,5 ; A,q,2", "exclude", 7, sum_over=["f"]),
    case("totals", "Emissions are in 1000 tons ; region,value ; A,6", "scale", 6),
    case("totals", "In tonnes of CO2 equivalent ; region,value ; A,6", "scale", 6),
    case("totals", "region,value ; A,6 ; #B,1", "where", 7, rename={"region": {"#B": "B"}}),
    case("totals", "region,value ; A,6 ; #B,1", "exclude", 6),
    case("totals", "B,1 ; region,value ; A,6", "header_row", 6),
    case("totals", "region,value,Multiplier ; A,6,100", "exclude", 6),
    case("totals", "region,2018,2019,2020e ; A,6,1,5", "values", 7, set=WIDE),
    case("totals", "region,p,q ; A,6,1", "values", 7, set={"species": "X", "year": 2019, "unit": "t"}),
    case("totals", "region,species,value ; A,X,6 ; B,x,1", "rename", 7),
    case("totals", "region,year,value ; A,2009-10,6", "rename", 6),
    case("totals", "region,sector,value ; A,w,1373.4 ; A,p,852.3 ; A,q,521.1", "exclude", 1373.4),
]


def write(folder, text, name="t.csv"):
    (folder / name).write_text(text.replace(" ; ", "\n") + "\n", "utf-8", "surrogateescape")
    return folder / name


def followed(keys, messages, follow, blanks):
    """The keys with the advice of all messages. "missing[1]" is the second advice for that key."""
    for message in messages:
        for key, index in re.findall(r"([a-z_]+)(?:\[(\d)\])?", follow):
            for value in list(advice(message, key))[int(index or 0) :][:1]:
                keys = merged(keys, {key: filled(value, list(blanks))})
    return keys


@pytest.mark.parametrize(("kind", "text", "keys", "follow", "blanks", "tonnes"), REFUSALS)
def test_the_advice_of_a_refusal_gives_the_right_mass(tmp_path, kind, text, keys, follow, blanks, tonnes):
    path = write(tmp_path, text)
    with pytest.raises(InputError) as refusal:
        section(kind, path, keys)
    cells = section(kind, path, followed(keys, refusal.value.problems, follow, blanks)).cells
    assert (cells if isinstance(tonnes, list) else sum(cells)) == pytest.approx(tonnes)


@pytest.mark.parametrize(("kind", "text", "keys", "follow", "blanks", "tonnes"), WARNINGS)
def test_the_advice_of_a_warning_ends_it(tmp_path, kind, text, keys, follow, blanks, tonnes):
    path = write(tmp_path, text)
    warnings = [w for w in section(kind, path, keys).warnings if list(advice(w, follow))]
    placed = section(kind, path, followed(keys, warnings, follow, blanks))
    assert len(warnings) == 1
    assert warnings[0] not in placed.warnings
    assert sum(placed.cells) == pytest.approx(tonnes)


@pytest.mark.parametrize("faulty", ["year,value ; 2019,? ; 2018,1", "year,value ; 2019,1,5 ; 2018,1"])
def test_a_row_of_joined_files_is_left_out_of_its_own_file_only(tmp_path, faulty):
    write(tmp_path, "year,value ; 2019,6", "A.csv"), write(tmp_path, faulty, "B.csv")
    path, keys = tmp_path / "{region}.csv", {"set": WIDE}
    with pytest.raises(InputError, match="2 of B.csv") as refusal:
        section("totals", path, keys)
    assert sum(
        section("totals", path, followed(keys, refusal.value.problems, "exclude", [])).cells
    ) == pytest.approx(7)


def test_a_file_that_does_not_fit_the_others_is_left_out(tmp_path):
    write(tmp_path, "year,value ; 2019,6", "A.csv"), write(tmp_path, "year,value,note ; 2019,1,x", "B.csv")
    path, keys = tmp_path / "{region}.csv", {"set": WIDE}
    with pytest.raises(InputError) as refusal:
        section("totals", path, keys)
    assert sum(
        section("totals", path, followed(keys, refusal.value.problems, "exclude", [])).cells
    ) == pytest.approx(6)


def test_the_months_of_a_point_source_are_added_up(tmp_path):
    placed = section("sources", write(tmp_path, "lon,lat,Jan,Feb ; 100.5,20.5,5,15"), {"set": WIDE})
    assert placed.cells == pytest.approx([60, 40, 0])
    assert placed.warned("months are added up")


def test_of_two_columns_of_regions_the_one_that_agrees_with_the_positions_is_used(tmp_path):
    path = write(tmp_path, "lon,lat,city,state,value ; 100.5,20.5,B,a state,20")
    assert section("sources", path, {"set": WIDE}).cells == pytest.approx([60, 40, 0])


def test_a_second_section_reads_a_short_row(tmp_path):
    first = {"path": write(tmp_path, "region,value,note ; B,1 ; A,6,x"), "set": FIXED}
    with pytest.raises(InputError) as refusal:
        world.Placed(first, REGIONS, {}, world.row(3), sectors={"*": "area"})
    second = first | {"headers": ["region", "value"], "header_row": 1}
    totals = [
        followed(first, refusal.value.problems, "exclude", []),
        followed(second, refusal.value.problems, "where", []),
    ]
    assert world.Placed(totals, REGIONS, {}, world.row(3), sectors={"*": "area"}).cells == pytest.approx(
        [3, 3, 1]
    )


@pytest.mark.parametrize("text", ['a "b"', "C:\\new", "排放量 (吨)", "a.b", "tab\t\x7f", "", "𠮷"])
def test_any_text_is_quoted_as_toml(text):
    assert tomllib.loads(toml(rename={text: {text: [text, 7]}})) == {"rename": {text: {text: [text, 7]}}}
