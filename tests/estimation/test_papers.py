"""Each equation of the papers, against a value worked out by hand. Other figures are made up for the test."""

from math import exp

from pytest import approx

from tests.estimation.chains import activity, constant, table, totals

PERCENT = {"set": {"unit": "%"}}
BOILER = "content * release * (1 - dust) * (1 - sulfur)"


def test_a_pulverized_coal_boiler_with_esp_and_wfgd_lets_through_its_share_of_mercury():
    """Tian et al., equation 1 and Table 1; Anhui's coal has 0.40 µg/g in Table S8."""
    devices = "device,Hg ; ESP,33.2 ; WFGD,57.2 ; Cyclone,6.0"
    coal = activity(BOILER, "region,boiler,pm,so2,value,unit ; Anhui,PC,ESP,WFGD,1,Mt", set={"year": 2012})
    factors = {
        "content": table("region,Hg ; 安徽省,0.40", across="species", set={"unit": "µg/g"}),
        "release": table("boiler,Hg ; PC,99.4 ; stoker,83.2", across="species", **PERCENT),
        "dust": table(devices, across="species", columns={"pm": "device"}, **PERCENT),
        "sulfur": table(devices, across="species", columns={"so2": "device"}, **PERCENT),
    }
    assert totals(coal, factors, by="species") == approx({"Hg": 0.40 * 0.994 * 0.668 * 0.428}, rel=1e-12)


def test_shares_of_technologies_change_with_the_years():
    """Li et al., section 2.2. The shares need not come first in the formula."""
    coal = activity("factor * split", "region,year,value ; Anhui,2000,100 ; Anhui,2010,200")
    factors = {
        "split": table("oven,2000,2010 ; beehive,0.6,0.1 ; mechanical,0.4,0.9", shares="oven"),
        "factor": table("oven,factor,unit ; beehive,50,kg/t ; mechanical,10,kg/t"),
    }
    assert totals(coal, factors, by="year") == approx({2000: 3.0 + 0.4, 2010: 1.0 + 1.8})


def test_plain_activity_times_factor_and_lead_in_gasoline():
    """Tian et al., equations 2 and 3."""
    assert totals(activity("f"), {"f": constant(2, "kg/t")}) == approx({"Anhui": 0.2, "Hebei": 0.6})
    petrol = activity("0.76 * lead", "region,value,unit ; Anhui,5,10^6 m3")
    assert totals(petrol, {"lead": constant(0.2, "g/L")}) == approx({"Anhui": 760})


def test_brake_and_tyre_wear_are_added():
    """Tian et al., equation 4, with passenger cars of Table S12 and copper of Table S13."""
    cars = activity(
        "km * dust * metal", "region,class,value,unit ; Anhui,car,100,万 vehicles", set={"year": 2012}
    )
    factors = {
        "km": table("class,value,unit ; car,20000,km/vehicle/yr"),
        "dust": table(
            "class,wear,value,unit ; car,tyre,0.0107,g/km ; car,brake,0.0075,g/km", sum_over="wear"
        ),
        "metal": table("species,tyre,brake ; Cu,174,51112", across="wear", set={"unit": "ppm"}),
    }
    assert totals(cars, factors) == approx({"Anhui": 214 * 174e-6 + 150 * 51112e-6})


def test_an_s_curve_has_gone_its_share_of_the_way_one_s_after_its_start():
    """Zhang et al., S2-2, with a, b and s of mercury from copper smelting in Tian's Table S14."""
    smelters = activity(
        "curve", "region,1850,1900,1940,2100 ; Anhui,1,1,1,1", set={"unit": "Mt", "species": "X"}
    )
    curve = table("initial,final,start,shape,unit ; 27.5,8.5,1900,40,g/t", s_curve=True)
    after_s = 27.5 + (8.5 - 27.5) * (1 - exp(-0.5))
    expected = {1850: 27.5, 1900: 27.5, 1940: after_s, 2100: 8.5 + 19 * exp(-12.5)}
    assert totals(smelters, {"curve": curve}, by="year") == approx(expected, rel=1e-12)


FLOWS = {
    "flows": table(
        "region,安徽,Hebei,Tibet,Imports,Total ; Anhui,30,10,0,0,40 ; Hebei,0,15,0,5,20",
        across="origin",
        shares="origin",
        normalise=True,
    ),
    "mined": table("origin,value ; Anhui,100 ; 河北省,20 ; imports,60", set={"unit": "kg/t"}),
}


def test_coal_as_consumed_is_the_mean_of_its_origins_weighted_by_the_flows():
    """Zhang et al., S1.1: 80 kg/t in Anhui and 30 in Hebei. Tibet sends nothing, and needs no content."""
    assert totals(activity("flows * mined"), FLOWS) == approx({"Anhui": 8, "Hebei": 9})


def test_coke_keeps_what_coking_does_not_release():
    """Zhang et al., S1-2."""
    coking = {"charged": constant(14, "Mt"), "made": constant(1000, "万吨"), "lost": constant(25, "%")}
    found = totals(activity("flows * mined * charged * (1 - lost) / made"), FLOWS | coking)
    assert found == approx({"Anhui": 8 * 1.05, "Hebei": 9 * 1.05})


CONTROL = {
    "installed": table("use,value ; industrial,70 ; *,0", **PERCENT),
    "market": table("technique,share ; adsorption,60% ; plasma,40%", shares="technique"),
    "efficiency": table("technique,value ; adsorption,55% ; plasma,25%"),  # 43 % on average
}
USES = "region,sector,use,value ; Anhui,coatings,industrial,100 ; Anhui,shampoo,domestic,100"


def test_70_percent_of_plants_at_43_percent_efficiency_control_30_percent():
    """Mo et al., equation 7 and section 3.1."""
    found = totals(activity("market * (1 - installed * efficiency)", USES), CONTROL, by="sector")
    assert found == approx({"coatings": 100 - 30.1, "shampoo": 100})


def test_the_solvent_balance_adds_the_less_volatile_compounds():
    """Mo et al., equations 1 and 2."""
    factor = "(w * vf + w * f_s / f_voc * vf_s) * market * (1 - installed * efficiency)"
    values = {"w": 0.4, "vf": 0.9, "f_s": 0.2, "f_voc": 0.8, "vf_s": 0.5}
    factors = CONTROL | {name: constant(value) for name, value in values.items()}
    assert totals(activity(factor, USES), factors, by="sector") == approx(
        {"coatings": 41 * 0.699, "shampoo": 41}
    )
