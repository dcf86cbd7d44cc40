EXPECT = ("sector", "value")


def test_a_blank_row_that_equals_its_parts_is_not_added_at_any_level(read):
    text = "sector,group,kind,value\ns,,,16\ns,a,,7\ns,a,x,3\ns,a,y,4\ns,b,,9\n"
    table = read(text, EXPECT, sum_over=["kind", "group"])
    assert table.numbers("value").tolist() == [16]


def test_a_small_blank_row_is_a_part_like_any_other(read):
    table = read("sector,kind,value\ns,,1\ns,x,3\ns,y,4\n", EXPECT, sum_over="kind")
    assert (table.numbers("value").tolist(), table.notes.warnings) == ([8], [])


def test_amounts_that_are_not_read_keep_no_rows_apart(read):
    table = read("sector,kind,value,NOx\ns,x,3,7.1\ns,y,4,9.3\n", EXPECT, sum_over="kind")
    assert table.numbers("value").tolist() == [7]
