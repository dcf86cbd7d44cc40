import re

import pytest

import gridinv
from gridinv import InputError, pipeline
from gridinv.core.problems import Level, Notes
from gridinv.recipe.loading import load_recipe
from tests.world import project

TEXT = """title = "汞, 2019"
[[totals]]
path = 'data\\totals.csv'
[sectors."电力"]
proxy = "gdp"
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "r.toml").write_bytes(text.encode(encoding))
    return load_recipe(tmp_path / "r.toml").recipe


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_recipe_saved_by_notepad_reads_alike(tmp_path, encoding, newline):
    recipe = load(tmp_path, TEXT.replace("\n", newline), encoding)
    assert (recipe.title, list(recipe.sectors)) == ("汞, 2019", ["电力"])
    assert recipe.totals[0].path == tmp_path / "data" / "totals.csv"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[totals]]\npath = "C:\\Users\\me\\a.csv"', "line 2.*Write Windows paths with /"),
        ('[[totals]]\npath = "data\\totals.csv"', "totals .number 1..path.*backslash.*'single quotes'"),
        ("title = “Mercury”", "Replace '“'"),
        ('[sectors.电力]\nproxy = "gdp"', r'in quotes: \[sectors."电力"\]'),
        ('[totals]\npath = "a"\n[totals]\npath = "b"', "double brackets"),
        ('titel = "x"', 'titel is not a known key. Did you mean "title"'),
        (
            '[sectors.power]\nproxy = "gdp"\nfalback = []',
            'sectors.power.falback is not a known key. Did you mean "fallback"',
        ),
        (
            '[proxies.p]\npoints = "a.csv"\nwieght = "mw"',
            'proxies.p.wieght is not a known key. Did you mean "weight"',
        ),
        ('[proxies.p]\nrastr = "a.tif"', "proxies.p needs one of the keys raster, points"),
        ("[sectors.s]\nproxy = { gdp = 70, area = 30 }", "sum to 100; shares of the mass must sum to 1"),
        ('[sectors.s]\nproxy = "gdp"\nmonthly = [1, 2]', "must be 12 numbers"),
        (
            '[sectors.s]\nproxy = "gdp"\nmedium = "sea"',
            "sectors.s.medium = 'sea' must be 'air', 'soil' or 'water'",
        ),
        ("[[totals]]\nsheet = 1", "path is missing"),
    ],
)
def test_a_faulty_recipe_gets_a_message_that_says_what_to_change(tmp_path, text, message):
    with pytest.raises(InputError, match=f"r.toml: .*{message}"):
        load(tmp_path, text)


@pytest.mark.parametrize(("title", "encoding"), [("Río", "cp1252"), ("镉", "gbk"), ("臺灣", "gbk")])
def test_a_short_title_in_a_code_page_is_read_as_it_was_typed(tmp_path, title, encoding):
    text = TEXT.replace("汞, 2019", title).replace("电力", "power")
    assert load(tmp_path, text, encoding).title == title


@pytest.mark.parametrize(
    ("text", "advice", "mend"),
    [
        ('titel = "x"', 'Did you mean "(.*)"', lambda text, key: text.replace("titel", key)),
        ("title = “x“", "Replace '(.)'", lambda text, mark: text.replace(mark, '"')),
        ('title = "C:\\Users"', "paths with (.) ", lambda text, slash: text.replace("\\", slash)),
        ('```\ntitle = "x"', "lines of (backticks)", lambda text, _: text.replace("```", "")),
        ('[sectors.电力]\nproxy = "gdp"', r"quotes: (\[.*\])", lambda _, line: f'{line}\nproxy = "gdp"'),
        ("[[totals]]", r"\.(\w+) is missing", lambda text, key: f'{text}\n{key} = "gdp"'),
        (
            '[totals]\npath = "a"\n[totals]\npath = "b"',
            r"(\[\[.*\]\])",
            lambda text, line: text.replace("[totals]", line),
        ),
    ],
)
def test_a_recipe_that_is_mended_as_advised_is_read(tmp_path, text, advice, mend):
    with pytest.raises(InputError) as error:
        load(tmp_path, text)
    assert load(tmp_path, mend(text, re.search(advice, str(error.value))[1])).model_fields_set


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_no_break_spaces_count_as_spaces_except_in_quotes(tmp_path, encoding):
    text = 'title\xa0=\xa0"a\xa0b"\xa0\n[sectors.s]\n' + "\xa0" * 4 + 'proxy = "gdp"\n'
    recipe = load(tmp_path, text + "[[totals]]\npath = 'a'", encoding)
    assert (recipe.title, list(recipe.sectors)) == ("a\xa0b", ["s"])


@pytest.mark.parametrize("title", ["Größe", "5 µg at 20 °C", "Zürich, São Paulo", "it’s “new”"])
def test_a_western_recipe_is_read_with_a_warning(tmp_path, title):
    path = project(tmp_path)
    path.write_bytes(f'title = "{title}"\n'.encode("cp1252") + path.read_bytes())
    file, notes = load_recipe(path), Notes()
    pipeline.read(file, notes)
    assert file.recipe.title == title
    assert "recipe.toml: not UTF-8 or GBK, so read as Western European" in notes.warnings[0]


@pytest.mark.parametrize(("title", "encoding"), [("Москва", "cp1251"), ("東京のデータ", "cp932")])
def test_a_recipe_in_another_script_is_not_taken_for_chinese(tmp_path, title, encoding):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load(tmp_path, f'title = "{title}"', encoding)


def test_korean_has_the_bytes_of_chinese_so_the_reading_is_shown(tmp_path):
    load(tmp_path, TEXT.replace("汞", "서울").replace("电力", "power"), "cp949")
    (note,) = load_recipe(tmp_path / "r.toml").notes
    assert note.level == Level.WARNING
    assert re.fullmatch('r.toml: read as GBK, which gives "..". If wrong, save it as UTF-8.', note.message)


def test_an_estimate_alone_also_warns_of_the_recipes_encoding(tmp_path):
    (tmp_path / "coal.csv").write_text("region,year,species,value,unit\nHebei,2020,Pb,3,t\n")
    text = 'title = "Liège"\n[activities.power]\npath = "coal.csv"\nfactor = "ef"\n'
    factor = '[factors.ef]\nvalue = 1\nunit = "g/t"\n'
    (tmp_path / "r.toml").write_bytes((text + factor).encode("cp1252"))
    with pytest.warns(gridinv.GridinvWarning, match="r.toml: not UTF-8 or GBK"):
        gridinv.estimate(tmp_path / "r.toml")
