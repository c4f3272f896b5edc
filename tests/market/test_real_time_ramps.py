"""Real time sees one period, and must not undo a schedule that ramps shaped."""

import numpy as np
import pytest

from tests.systems.small import actual, load, near, run, scheduled, unit


@pytest.mark.parametrize(("more_mw", "price", "made_mw"), [(0, 50, 65), (4, 60, 69)])
def test_a_unit_on_its_way_down_asks_the_day_ahead_price(more_mw, price, made_mw):
    """The other unit sets 50 day-ahead, and has next to nothing left before a dear block."""
    slow = unit("G", 100, 10, ramp_mw_per_min=0.25, initial_mw=65)
    other = {"name": "other", "blocks": [{"mw": 25.01, "price": 50}, {"mw": 50, "price": 90}]}
    town = load([90, 50], actual_mw=[90 + more_mw, 50 + more_mw])
    (day,) = run({"generators": [slow, other], "loads": [town]}, clearing="deterministic")
    near(day.market_day.operation.prices[0, 0], price)
    near(actual(day, "G")[0], made_mw, 0.011)


@pytest.mark.parametrize("clearing", ["deterministic", "stochastic"])
@pytest.mark.parametrize("seed", range(10))
def test_a_day_with_no_surprises_keeps_its_schedule(seed, clearing):
    rng = np.random.default_rng(seed)
    units = [
        unit(f"G{g}", 100, price, ramp_mw_per_min=float(rng.uniform(0.1, 0.6)), initial_mw=40)
        for g, price in enumerate(rng.uniform(5, 120, 4).round(1).tolist())
    ]
    units.append(unit("peaker", 300, 200))
    demand_mw = (200 + rng.uniform(-45, 60, 10).cumsum()).clip(120, 380).round().tolist()
    (day,) = run({"generators": units, "loads": [load(demand_mw)]}, clearing=clearing)
    for name in (each["name"] for each in units):
        near(actual(day, name), scheduled(day, name))
    near(day.market_day.operation.dumped_mw, 0)
