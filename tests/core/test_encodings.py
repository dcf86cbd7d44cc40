import pytest

from gridinv.core.encodings import decode, decode_fields
from gridinv.core.problems import InputError, Notes


@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
def test_a_field_that_ends_in_half_a_character_loses_only_that(encoding):
    fields = ["北京市".encode(encoding)[:-1], "天津".encode(encoding)]
    assert decode_fields(fields, "a.shp", None, "", Notes()) == ["北京", "天津"]


def test_cyrillic_fields_are_not_taken_for_chinese():
    with pytest.raises(InputError, match="a.shp: .*encoding = "):
        decode_fields(["Москва".encode("cp1251")], "a.shp", None, "", Notes())


def test_a_line_of_gbk_in_utf8_is_refused_with_its_row():
    data = "北京,天津,河北,山西,辽宁,吉林\n".encode() + "汞\n".encode("gbk")
    with pytest.raises(InputError, match="a.csv, row 2: "):
        decode(data, "a.csv", None, Notes(), prefer_gbk=True)
