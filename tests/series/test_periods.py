"""What a world publishes and reveals at periods shorter than an hour."""

import numpy as np
import pytest

from market.core.errors import InputError
from scenarios.world import World
from simulation import load_case


def world(minutes, mw, **more):
    plant = {"name": "G", "blocks": [{"mw": 500, "price": 10}]}
    case = {"generators": [plant], "loads": [{"name": "L", "mw": mw}]} | more
    return World(load_case(case, {"market.period_minutes": minutes}))


def demand_mw(world):
    return world.publish(0, {}).truths["L"].mw.tolist()


@pytest.mark.parametrize(
    ("minutes", "mw", "expected"),
    [
        (15, 7, [7] * 96),
        (15, list(range(24)), [t // 4 for t in range(96)]),
        (15, list(range(48)), [t // 2 for t in range(96)]),
        (15, list(range(96)), list(range(96))),
        (30, list(range(96)), [2 * t + 0.5 for t in range(48)]),
        (30, [1, 2, 3], [1, 1, 2, 2, 3, 3]),
        (60, list(range(96)), list(range(96))),
    ],
)
def test_lists_are_held_or_averaged(minutes, mw, expected):
    assert demand_mw(world(minutes, mw)) == expected


def test_a_list_by_period_may_stand_beside_a_short_day():
    farm = {"name": "W", "capacity_mw": 30, "scenarios_mw": [list(range(24)), [1] * 6]}
    short = world(15, [5] * 6, wind_farms=[farm])
    assert short.axis.day_h == 6
    assert short.publish(0, {}).scenarios.paths_mw["W"].tolist() == [list(range(24)), [1] * 24]
    with pytest.raises(InputError, match="has 6 values, but a day has 24 hours; give 24 or 48"):
        world(30, [5] * 6, wind_farms=[farm])


@pytest.mark.parametrize("minutes", [15, 30])
def test_weather_and_its_scenarios_are_the_hourly_ones_held(minutes):
    more = {"wind_farms": [{"name": "W", "capacity_mw": 90, "weather": {}}]}
    hourly, fine = (world(m, 50, market={"look_ahead_h": 5}, **more) for m in (60, minutes))
    for day in (0, 300):
        coarse, found = (each.publish(day, {}).scenarios for each in (hourly, fine))
        assert np.array_equal(found.paths_mw["W"], fine.axis.held(coarse.paths_mw["W"]))
        assert np.array_equal(found.probabilities, coarse.probabilities)
        assert np.array_equal(fine.reveal(day)["W"], fine.axis.held(hourly.reveal(day)["W"]))


def test_a_day_that_is_not_24_hours_long_is_told():
    assert "set market.period_minutes: 15" in world(60, [1] * 96).notes(1)[0]
    assert "make a day of 3 hours" in world(15, [1] * 3).notes(1)[0]
    assert world(15, [1] * 96).notes(1) == world(60, [1] * 3).notes(1) == []


@pytest.mark.parametrize(("minutes", "periods", "told"), [(15, 3, 0), (30, 2, 2), (60, 1, 2)])
def test_fractions_of_an_hour_are_rounded_up_to_periods_with_a_note(minutes, periods, told):
    times = {"min_up_h": 0.75, "min_down_h": 2.0, "initial_h": -0.25}
    found = world(minutes, 5, generators=[{"name": "G", "blocks": [{"mw": 9, "price": 1}]} | times])
    offer = found.publish(0, {}).truths["G"]
    assert (found.axis.periods_in(offer.min_up_h), offer.state.hours) == (periods, minutes / 60)
    assert sum("rounded up to whole periods" in note for note in found.notes(1)) == told
    saved = found.case.to_dict()["generators"][0]
    assert type(offer.min_down_h) is type(saved["min_down_h"]) is int
