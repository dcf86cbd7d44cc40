"""Percentiles against closed forms. With 100,000 draws, 4 standard errors of a tail are 0.034 sigma."""

from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.estimation import chains
from tests.estimation.chains import activity, constant, refusal, table

Drawn = partial(chains.Drawn, layers=[])
RANKS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
Z = stats.norm.ppf(RANKS)
ONE = "region,value ; Anhui,100"
NORMAL = {"distribution": "normal", "cv": 0.1}


def test_a_product_of_lognormals_is_lognormal(tmp_path):
    coal = activity("a * b", "region,value,gsd ; Anhui,100,1.2")
    drawn = Drawn(tmp_path, coal, {"a": constant(0.5, gsd=1.5), "b": constant(0.2, gsd=2)})
    sigma = np.linalg.norm(np.log([1.2, 1.5, 2]))
    assert np.log(drawn() / 10) / sigma == approx(Z, abs=0.034)
    assert drawn.row()["mean_kg"] == approx(1e4 * np.exp(sigma**2 / 2), rel=0.015)


@pytest.mark.parametrize(
    ("factor", "sigma"),
    [
        (constant(1, **NORMAL), 40),
        (table("region,value,unit ; *,1,1", set=NORMAL), 40),
        (table("region,value,unit ; Anhui,1,1 ; Hebei,1,1", set=NORMAL, correlated="region"), 40),
        (table("region,value,unit ; Anhui,1,1 ; Hebei,1,1", set=NORMAL), np.hypot(10, 30)),
    ],
)
def test_shared_errors_add_and_independent_ones_add_in_quadrature(tmp_path, factor, sigma):
    drawn = Drawn(tmp_path, activity("f"), {"f": factor})
    assert (drawn() - 400) / sigma == approx(Z, abs=0.034)
    assert (drawn("Hebei") - 300) / 30 == approx(Z, abs=0.034)


def test_correlated_values_stand_at_one_percentile_whatever_their_distributions(tmp_path):
    rows = "region,value,distribution,low,high ; Anhui,100,uniform,0,200 ; Hebei,300,normal,202,398"
    drawn = Drawn(tmp_path, activity("1", rows, correlated="region"))
    assert drawn() == approx(200 * RANKS + 300 + 50 * Z, abs=2)


def test_a_factor_is_drawn_once_for_all_the_activities_that_use_it(tmp_path):
    sections = {"power": activity("f"), "kilns": activity("f")}
    drawn = Drawn(tmp_path, None, {"f": constant(1, **NORMAL)}, activities=sections)
    assert (drawn() - 800) / 80 == approx(Z, abs=0.034)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"distribution": "Normal", "cv": "10%"}, stats.norm(2, 0.2)),
        ({"distribution": "normal", "cv (%)": 10}, stats.norm(2, 0.2)),
        ({"distribution": "normal", "low": 1.608, "high": 2.392}, stats.norm(2, 0.2)),
        ({"distribution": "log-normal", "cv": 0.75}, stats.lognorm(np.sqrt(np.log(25 / 16)), scale=1.6)),
        ({"low_percent": "-50%", "high_percent": 100}, stats.lognorm(np.log(2) / 1.96, scale=2)),
        ({"distribution": "uniform", "low_percent": -30, "high_percent": 30}, stats.uniform(1.4, 1.2)),
        ({"distribution": "triangular", "low": 1, "high": 5}, stats.triang(0.25, 1, 4)),
        ({"distribution": "triangular", "low": 0, "high": 2}, stats.triang(1, 0, 2)),
        # Li et al., equation 1: sigma 1 and 5 samples give the root of 1/5 + 1/8.
        ({"gsd": np.e, "samples": 5}, stats.lognorm(np.sqrt(0.325), scale=2)),
    ],
)
def test_each_distribution_is_that_of_scipy(tmp_path, columns, expected):
    drawn = Drawn(tmp_path, activity("f", ONE), {"f": constant(2, **columns)})
    assert stats.norm.ppf(expected.cdf(drawn() / 100)) == approx(Z, abs=0.034)


def test_draws_of_a_percentage_stop_at_100_with_a_warning(tmp_path):
    drawn = Drawn(tmp_path, activity("f", ONE), {"f": constant(95, "%", **NORMAL)})
    assert drawn() == approx(np.minimum(95 + 9.5 * Z, 100), abs=0.33)
    assert "are set to 100 %" in drawn.plan.context.notes.warnings[0]


@pytest.mark.parametrize(
    ("formula", "value", "cv", "mean", "sigma"), [("1 - f", 0.9, 0.1, 10, 9), ("f", 1, 0.8, 100, 80)]
)
def test_no_draw_is_negative(tmp_path, formula, value, cv, mean, sigma):
    drawn = Drawn(tmp_path, activity(formula, ONE), {"f": constant(value, distribution="normal", cv=cv)})
    assert drawn() == approx(np.maximum(mean + sigma * Z, 0), abs=0.034 * sigma)


def test_uncertain_shares_still_sum_to_one(tmp_path):
    factors = {
        "s": table("kind,share,gsd ; old,0.5,2 ; new,0.5,", shares="kind"),
        "f": table("kind,X,Y ; old,1,1 ; new,1,0", across="species", set={"unit": "1"}),
    }
    drawn = Drawn(tmp_path, activity("s * f", ONE, set={"year": 2019, "unit": "t"}), factors)
    assert drawn() == approx([100] * 5)
    assert drawn(species="Y") == approx(100 * 2**Z / (1 + 2**Z), rel=0.02)


def test_an_s_curve_is_drawn_once_for_all_years(tmp_path):
    coal = activity("f", "region,year,value ; Anhui,2000,1 ; Anhui,2019,1")
    curve = table("initial,final,start,shape,unit,gsd ; 2,1,2000,1,1,2", s_curve=True)
    drawn = Drawn(tmp_path, coal, {"f": curve}, draws=100)
    assert drawn(year=2000) == approx(2 * drawn(year=2019), rel=1e-5)


def test_draws_follow_the_seed_and_not_the_order_or_spelling_of_rows(tmp_path):
    def run(rows, seed):
        coal = activity("1", f"region,value,gsd ; {rows}")
        return Drawn(tmp_path, coal, uncertainty={"draws": 500, "seed": seed}).table

    first = run("Anhui,1,2 ; Hebei,3,2", 1)
    assert first.equals(run("河北,3,2 ; 安徽,1,2", 1))
    assert not first.equals(run("Anhui,1,2 ; Hebei,3,2", 2))


def stated(rows, header="region,value,low_percent,high_percent", **more):
    return [
        table(f"{header} ; {rows}", set={"sector": "s", "species": "X", "year": 2019, "unit": "t", **more})
    ]


def test_a_stated_interval_is_reproduced_and_a_national_one_holds_in_each_region(tmp_path):
    drawn = Drawn(tmp_path, totals=stated("China,100,-20,90"))
    assert drawn()[::2] == approx([80, 100, 190], rel=0.011)
    assert drawn("Hebei") == approx(drawn() / 2, rel=1e-5)
    assert drawn.row()[["low_percent", "high_percent"]].tolist() == approx([-20, 90], abs=2)


@pytest.mark.parametrize(("correlated", "sigma"), [([], 5), ("region", 7)])
def test_stated_totals_are_independent_unless_the_recipe_says_otherwise(tmp_path, correlated, sigma):
    totals = stated("Anhui,30 ; Hebei,40", "region,value", **NORMAL)
    drawn = Drawn(tmp_path, totals=totals, uncertainty={"correlated": correlated})
    assert (drawn() - 70) / sigma == approx(Z, abs=0.034)


def test_the_months_of_a_total_move_together(tmp_path):
    drawn = Drawn(tmp_path, totals=stated("Anhui,1,30 ; Anhui,2,40", "region,month,value", **NORMAL))
    assert (drawn() - 70) / 7 == approx(Z, abs=0.034)


def test_totals_with_no_stated_uncertainty_are_exact_and_warned_of(tmp_path):
    drawn = Drawn(tmp_path, activity("f"), {"f": constant(1, **NORMAL)}, totals=stated("Anhui,50,,"))
    assert drawn(sector="s") == approx([50] * 5)
    assert (drawn() - 450) / 40 == approx(Z, abs=0.034)
    assert "1 of 3 totals have no stated uncertainty" in drawn.plan.context.notes.warnings[0]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({}, "no table states any"),
        ({"cv": 0.1}, "needs a distribution"),
        ({"distribution": "normal"}, "needs cv"),
        ({"distribution": "normal", "cv": 5}, "0.05 or 5%. It has cv = 5"),
        ({"distribution": "uniform", "cv": 0.1}, "needs low and high"),
        ({"distribution": "triangle", "cv": 0.1}, 'Did you mean "triangular"'),
        ({"low": 1}, "lognormal distribution needs"),
        ({"low": 3, "high": 4}, "must enclose the value"),
        ({"low_percent": 20, "high_percent": 20}, "from -100 to 0"),
        ({"low_percent": -100, "high_percent": 20}, "cannot reach 0"),
        ({"gsd": 0.5}, "gsd must be"),
        ({"gsd": 2, "samples": 1}, "samples 2 or more"),
    ],
)
def test_a_faulty_uncertainty_is_refused(columns, words):
    assert words in refusal(activity("f"), {"f": constant(2, **columns)}, uncertainty={})


def test_one_pair_of_bounds_cannot_serve_several_values():
    factor = table("2018,2019,low,high ; 2,2,1,3", set={"unit": "1"})
    assert "several values in a row" in refusal(activity("f"), {"f": factor})
