import pytest

from gridinv.core.problems import InputError

TEXT = "region,value\n" + "".join(f"r{row},{row}\n" for row in range(2, 9))


@pytest.mark.parametrize(
    ("keys", "rows"),
    [
        ({"exclude": {"row": [2, "4 to 7"]}}, [3, 8]),
        ({"where": {"row": "3-5"}, "exclude": {"row": 4}}, [3, 5]),
        ({"where": {"row": "7 of t.csv"}}, [7]),
    ],
)
def test_rows_are_selected_by_the_numbers_that_messages_print(read, keys, rows):
    assert read(TEXT, **keys).numbers("value").tolist() == rows


def test_a_column_called_row_keeps_that_name(read):
    text = "row,region,value\n3,A,1\n2,B,2\n"
    assert read(text, where={"row": 2}).text("region").tolist() == ["B"]
    assert read(text, where={"row number": 2}).text("region").tolist() == ["A"]


def test_a_text_that_names_no_row_is_refused(read):
    with pytest.raises(InputError, match='"last" names no row'):
        read(TEXT, exclude={"row": "last"})


def test_columns_are_numbered_as_in_the_file_and_those_left_out_are_recorded(read):
    table = read(",region,value,value\n0,A,5,6\n1,B,7,8\n", exclude={"column": 3})
    assert table.numbers("value").tolist() == [6, 8]
    assert dict(table.account.items())["columns not selected"] == '"value" (3)'
