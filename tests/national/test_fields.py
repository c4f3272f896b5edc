"""Fuels, technologies, fleets and neighbours, against figures worked by hand."""

import pytest

from market.core.errors import InputError
from simulation import MarketModel, load_case
from simulation.cases import open_world

FUELS = {
    "fuels": [{"name": "coal", "price": [8, 12], "co2_t_per_mwh": 0.3}],
    "co2": {"price": 20},
}
FLEET = {"name": "steam", "capacity_mw": 250, "unit_mw": 100, "fuel": "coal", "price": 2}
FLEET |= {"efficiency": [0.3, 0.5], "min_mw": 40}


def market(mw=(50, 50), **sections):
    loads = [{"name": "town", "mw": list(mw)}]
    return {"market": {"clearing": "auction", "look_ahead_h": 0}, "loads": loads} | sections


def truths(case, day=0):
    return open_world(case).publish(day, {}).truths


def first_day(case):
    model = MarketModel(case)
    model.step()
    assert model.result.findings == []
    return model.result.market_day.clearing


def test_a_unit_pays_for_its_fuel_and_its_emissions():
    unit = {"name": "a", "blocks": [{"mw": 90, "price": 2}], "fuel": "coal", "efficiency": 0.4}
    assert first_day(market(generators=[unit], **FUELS)).prices[0] == pytest.approx([37, 47])
    captured = market(generators=[unit | {"co2_t_per_mwh": 0.1}], **FUELS)
    assert first_day(captured).prices[0] == pytest.approx([24, 34])


def test_a_fleet_is_cut_into_units_from_the_best_to_the_worst():
    units = truths(market(fleets=[FLEET], **FUELS))
    found = [units[f"steam {number}"] for number in (1, 2, 3)]
    assert [(u.max_mw, u.min_mw, u.owner) for u in found] == [
        (100, 40, "steam"),
        (100, 40, "steam"),
        (50, 20, "steam"),
    ]
    assert [u.block_price[0, 0] for u in found] == pytest.approx([30, 37, 2 + 14 / 0.3])


def test_outages_and_derating_compound():
    kind = {"name": "steam", "outage_share": [0.5, 0], "derating": 0.2}
    unit = truths(market(fleets=[FLEET], technologies=[kind], **FUELS))["steam 1"]
    assert unit.available_mw == pytest.approx([40, 80])


@pytest.mark.parametrize(
    ("share", "mw"), [(0.2, [40, 10, 0]), (0.4, [40, 40, 20]), (0.7, [70, 70, 35])]
)
def test_the_best_units_give_their_minimum_first_and_then_all_rise(share, mw):
    kind = {"name": "steam", "must_run_share": share / 2, "extra_must_run_share": share / 2}
    cheap = [{"name": "a", "blocks": [{"mw": 500, "price": 1}]}]
    case = market((200, 200), generators=cheap, fleets=[FLEET], technologies=[kind], **FUELS)
    awards = first_day(case).awards
    assert [awards[f"steam {number}"].mw[0] for number in (1, 2, 3)] == pytest.approx(mw)


@pytest.mark.parametrize(("day", "share"), [(0, 0.1), (91, 0.3), (183, 0.5), (365, 0.1)])
def test_a_seasonal_series_is_a_wave_from_mid_january(day, share):
    kind = {"name": "steam", "derating": {"seasonal": [0.1, 0.5]}}
    case = market(fleets=[FLEET], technologies=[kind], start="2021-01-15", **FUELS)
    assert truths(case, day)["steam 1"].available_mw == pytest.approx(100 * (1 - share), abs=0.2)


HOME = [{"name": "a", "blocks": [{"mw": 100, "price": 10}, {"mw": 500, "price": 90}]}]


@pytest.mark.parametrize("clearing", ["auction", "deterministic"])
@pytest.mark.parametrize("minutes", [60, 15])
def test_a_neighbour_trades_along_its_curve(clearing, minutes):
    """Its price is 30 + 2 * (8 + 0.3 * 20) = 58, and then 66. Each step is 2 MW and 1 a MWh."""
    abroad = {"name": "abroad", "export_mw": 15, "import_mw": 5, "price": 30, "mw_per_price": 2}
    abroad |= {"extra_export_mw": 48, "extra_import_mw": 48, "fuel_use": {"coal": 2}}
    case = market((69, 101), generators=HOME, neighbours=[abroad], **FUELS)
    case["market"] |= {"clearing": clearing, "period_minutes": minutes}
    cleared = first_day(case)
    assert cleared.prices[0, [0, -1]] == pytest.approx([58 - 21 / 2, 66 + 11 / 2])
    assert cleared.awards["abroad"].mw[[0, -1]] == pytest.approx([-31, -10])
    assert cleared.awards["abroad imports"].mw[[0, -1]] == pytest.approx([0, 11])


def test_exchanges_follow_the_load_and_its_daily_mean():
    follows = [{"assets": ["town"], "share": 0.5, "daily_share": -0.2, "about_mw": 50}]
    case = market((40, 80), generators=HOME, neighbours=[{"name": "abroad", "follows": follows}])
    assert truths(case)["abroad"].mw == pytest.approx([-5 - 2, 15 - 2])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fleets.steam.fuel": "cole"}, "fleets.steam.fuel: no fuel 'cole' under fuels"),
        ({"fleets.steam.efficiency": [40]}, "fleets.steam.efficiency"),
        ({"fleets.steam.unit_mw": 1e-9}, "unit_mw: 1e-09 cuts the fleet into more than 2000"),
        ({"fleets.steam.min_mw": 101}, "fleets.steam.min_mw: 101 is above unit_mw"),
        ({"loads.town.name": "steam 2"}, "its part 'steam 2' has another asset's name"),
        ({"technologies": [{"name": "stem"}]}, "technologies.stem: no thermal unit has this"),
        ({"technologies": [{"name": "steam", "derating": {"seasonal": [0, 9]}}]}, "9 is outside"),
        ({"technologies": [{"name": "steam", "outage_share": 15}]}, "15 in hour 0 is outside"),
        ({"neighbours": [{"name": "n", "follows": [{"assets": ["tow"]}]}]}, "is called 'tow'"),
        ({"generators": [HOME[0] | {"fuel": "coal"}]}, "generators.a.efficiency: is missing"),
    ],
)
def test_a_fault_names_its_place(changes, message):
    with pytest.raises(InputError) as caught:
        open_world(load_case(market(fleets=[FLEET], **FUELS), changes))
    assert message in str(caught.value)
