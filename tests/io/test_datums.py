import numpy as np
import pytest

from gridinv.io.datums import to_wgs84


# The GCJ-02 pairs are test vectors of eviltransform. The BD-09 pair is the worked example that
# ports of coordtransform print.
@pytest.mark.parametrize(
    ("datum", "shifted", "true"),
    [
        ("GCJ-02", (121.531541859215, 31.17530398364597), (121.5272106, 31.1774276)),
        ("GCJ-02", (113.9171764808363, 22.540796131694766), (113.912316, 22.543847)),
        ("GCJ-02", (116.38404722455657, 39.91334545536069), (116.377817, 39.911954)),
        ("BD-09", (116.41662724378733, 39.922699552216216), (116.404, 39.915)),
    ],
)
def test_published_pairs_come_back_to_a_millimetre(datum, shifted, true):
    np.testing.assert_allclose(to_wgs84(*shifted, datum), true, rtol=0, atol=1e-8)


def test_points_abroad_and_gaps_stay_as_they_are_and_the_input_is_untouched():
    lon, lat = np.array([13.4, np.nan, 116.4]), np.array([52.5, np.nan, 39.9])
    x, y = to_wgs84(lon, lat, "BD-09")
    np.testing.assert_equal([x[:2], y[:2]], [[13.4, np.nan], [52.5, np.nan]])
    assert x[2] < lon[2] == 116.4
