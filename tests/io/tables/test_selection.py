import pytest

from gridinv.core.problems import InputError


@pytest.mark.parametrize(
    ("names", "wanted", "kept"),
    [
        ("PM2.5 PM25 PM10", "PM₂.₅", [2, 3]),
        ("CO Co", "Co", [3]),
        ("CO Co", "co", [2]),
        ("Co Ni", "co", [2]),
        ("Hg HG Hg0", "Hg", [2, 3]),
        ("BC EC", "BC", [2]),
    ],
)
def test_where_keeps_every_spelling_of_a_species_and_no_other(read, names, wanted, kept):
    text = "species,value\n" + "".join(f"{name},1\n" for name in names.split())
    assert read(text, where={"species": wanted}).rows.tolist() == kept


def test_where_never_gives_carbon_monoxide_for_cobalt(read):
    with pytest.raises(InputError, match='no row has "Co"'):
        read("species,value\nCO,1\nNi,2\n", where={"species": "Co"})
