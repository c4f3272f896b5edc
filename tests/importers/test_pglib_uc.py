"""pglib-uc instances against hand-worked answers. benchmarks/imports.py has the published day."""

import pytest
from pytest import approx

from simulation import clear
from tests.importers.samples import edited

# Base makes 80, 100, 100 and 60 MW. Peak makes 40 and 30 MW, after a start that is just cold.
PLAIN = (1250 + 1550 + 1550 + 1000) + (1700 + 1300) + 250


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, PLAIN),
        ({'"time_down_t0": 2': '"time_down_t0": 1'}, PLAIN - 150),
        # Peak must start an hour sooner, and so warm, and takes 10 MW from base.
        ({'"ramp_startup_limit": 80': '"ramp_startup_limit": 10'}, PLAIN - 150 + 500 - 150),
        ({'"reserves": [0,': '"reserves": [21,'}, PLAIN - 150 + 500 - 150),
        ({'"ramp_shutdown_limit": 80': '"ramp_shutdown_limit": 29'}, PLAIN + 500 - 100),
        # Base falls by 40 MW, so it can hold 40 MW although it rises by only 20 in an hour.
        ({'"ramp_up_limit": 60': '"ramp_up_limit": 20', '0, 0],\n "th': '0, 40],\n "th'}, PLAIN),
    ],
)
def test_hand_worked_days(imported, tmp_path, changes, cost):
    case, _ = imported("pglib-uc", edited(tmp_path, "two-units.json", changes))
    assert clear(case).summary()["objective"] == approx(cost)


def test_what_cannot_be_kept_is_told(imported, tmp_path):
    changes = {'"cost": 1100': '"cost": 1400', '"demand"': '"storage": {}, "demand"'}
    _, notes = imported("pglib-uc", edited(tmp_path, "two-units.json", changes))
    assert "not convex, by the convex curve under them (base)" in notes
    assert "does not define (storage)" in notes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"[80, 150,": "[150,"}, "demand: has 3 values, but time_periods is 4"),
        ({"[80, 150,": '[80, "x",'}, "demand[1]: 'x' is not a finite number"),
        ({'"ramp_up_limit": 70,': ""}, "thermal_generators.peak, ramp_up_limit: is missing"),
        ({'"peak"': '"base"'}, "'base' appears twice"),
        ({'"reserves":': '"reserves"'}, "line 4: this is not JSON"),
        ({"[0, 0, 0, 0],\n": "[" * 100_000}, "nested too deeply"),
        ({'"power_output_t0": 80': '"power_output_t0": 800'}, "generators.base.initial_mw"),
    ],
)
def test_bad_files_are_refused_with_their_place(refused, tmp_path, changes, message):
    assert message in refused("pglib-uc", edited(tmp_path, "two-units.json", changes))
