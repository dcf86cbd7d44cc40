import tracemalloc

import dask
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridinv import InputError
from gridinv.core.problems import BalanceError
from gridinv.writers import formats
from gridinv.writers.models import fields
from tests.model_world import DAY, cmaq_hours, hourly, planned, write
from tests.world import points


def with_stacks(folder, **grid):
    """10 kg an hour, of which four plants have 1, 2, 3 and 0.5."""
    rates = np.array([1, 2, 3, 0.5])
    plants = points(0.5, 0.5, 0.5, 0.5, value=rates * 8.76, height=[10, 50, 900, None], unit="t")
    sources = {"sources": {"path": plants.assign(sector="s", species="V", year=2019)}}
    out = write(folder, "cmaq", hourly(V=10), {"vertical": [3, 1]}, sources, **grid)
    return cmaq_hours(out)["V"][0].sum(axis=(1, 2)) / 1000, out.warnings


def test_a_stack_emits_into_the_layer_of_its_top_and_the_rest_by_the_sectors_shares(tmp_path):
    layers, warnings = with_stacks(tmp_path, layer_tops=[50, 120, 300])
    assert layers == approx([3 + 1, 1 + 2, 3])
    assert "stacks of 300 m or more" in warnings


def test_stack_heights_are_not_dropped_silently(tmp_path):
    layers, warnings = with_stacks(tmp_path)
    assert layers == approx([7.5, 2.5])
    assert "no layer_tops" in warnings


@pytest.mark.parametrize(
    ("pm25", "stack", "layers", "added"),
    [(5, None, [1, 1], 0), (1, None, [0, 0], 2), (8, 80, [4, 1], 0), (4, 80, [2, 0], 1)],
)
def test_a_subtraction_is_set_to_0_in_each_layer_and_sector(tmp_path, pm25, stack, layers, added):
    """A plant has the 3 kg of BC. Another sector's 1 kg in each layer does not make up for a lack."""
    plant = points(0.5, value=3 * 8.76, height=[stack], unit="t").assign(sector="s", species="BC", year=2019)
    table = pd.concat([hourly(PM25=pm25, BC=3), hourly("other", PM25=2)])
    out = write(
        tmp_path, "cmaq", table, {"vertical": [1, 1]}, {"sources": {"path": plant}}, layer_tops=[50, 99]
    )
    assert cmaq_hours(out)["PMOTHR"][0].sum(axis=(1, 2)) / 1000 == approx(np.add(layers, 1))
    balance = pd.read_csv(out.folder / "balance.csv", index_col=0)
    assert balance.loc["PMOTHR", "added_kg"] == approx(24 * added, abs=1e-9)


def test_days_without_mass_are_written_as_0(tmp_path):
    out = write(tmp_path, "cmaq", hourly(V=1), {"monthly": [1] + [0] * 11})
    assert not cmaq_hours(out)["V"].any()


def test_what_lies_outside_the_domain_is_in_the_balance(tmp_path):
    out = write(tmp_path, "cmaq", hourly(V=4), resolution=0.25, bounds=[100, 20, 100.25, 21])
    assert cmaq_hours(out)["V"][:24].sum() == approx(24_000)
    assert pd.read_csv(out.folder / "balance.csv").iloc[0].tolist() == approx(["V", 96, 0, 24, 72])


def test_results_do_not_depend_on_the_block(tmp_path, monkeypatch):
    keys = {"table": hourly(PM25=3, BC=1), "sector": {"hourly": list(range(24)), "vertical": [1, 2]}}
    whole = cmaq_hours(write(tmp_path, "cmaq", **keys))
    monkeypatch.setattr(fields, "BLOCK", 28)
    (tmp_path / "b").mkdir()
    np.testing.assert_equal(cmaq_hours(write(tmp_path / "b", "cmaq", **keys)), whole)


def test_memory_does_not_grow_with_the_days(tmp_path):
    peaks = []
    for last in ("2019-07-02", "2019-07-10"):
        plan = planned(hourly(V=1), {"resolution": 0.02, "days": [DAY, last]})
        writer = formats.prepare("cmaq", plan.grids["g"], plan.context)
        (tmp_path / last).mkdir()
        tracemalloc.start()
        with dask.config.set(num_workers=1):  # the peak of several threads depends on their timing
            writer(tmp_path / last)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize("format", ["hemco", "wrfchem", "cmaq"])
def test_a_file_that_lacks_mass_fails_the_run(tmp_path, monkeypatch, format):
    stream = fields.ModelFields.stream

    def leaky(self, species, steps, put):
        return stream(self, species, steps, lambda block, kg: put(block, kg * (1 - 3e-6)))

    monkeypatch.setattr(fields.ModelFields, "stream", leaky)
    with pytest.raises(BalanceError, match="when read back"):
        write(tmp_path, format, hourly(SO2=1))


@pytest.mark.parametrize("format", ["wrfchem", "cmaq"])
def test_hourly_files_need_days(tmp_path, format):
    with pytest.raises(InputError, match="days = .2019-07-01"):
        write(tmp_path, format, hourly(SO2=1), days=None)


def test_a_typing_slip_in_days_cannot_fill_the_disk(tmp_path):
    with pytest.raises(InputError, match="over the limit"):
        write(tmp_path, "cmaq", hourly(V=1), resolution=0.005, days=[DAY, "2919-07-01"], base_year=2019)
