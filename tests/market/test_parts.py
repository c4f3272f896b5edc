"""Process plans, flows, risk measures and ties, each against an answer found another way."""

from itertools import product

import numpy as np
import pytest

from market.core.merit import priorities
from market.core.network import Branch, Network
from market.core.risk import cvar, value_at_risk
from market.offers.processes import Process, cheapest_plan, plan_faults
from simulation import simulate

HOURS = 6


def every_run(process):
    """Each way to run a process alone, with its first and last hour."""
    for lines in product(range(process.max_per_hour + 1), repeat=HOURS):
        used = [t for t, count in enumerate(lines) if count]
        if sum(lines) == process.blocks:
            span_h = used[-1] - used[0] + 1
            if span_h <= process.max_h and (process.interruptible or span_h == len(used)):
                yield lines, used[0], used[-1]


@pytest.mark.parametrize("seed", range(60))
def test_the_cheapest_plan_is_the_cheapest_of_all_plans(seed):
    rng = np.random.default_rng(seed)
    chain, costs = [], []
    for name in "abc"[: 1 + seed % 3]:
        blocks, lines, max_h, least_h, more_h = rng.integers([1, 1, 2, 0, 0], [4, 3, 6, 2, 4])
        pauses = bool(rng.integers(2))
        chain.append(Process(name, 1, blocks, lines, max_h, pauses, (least_h, least_h + more_h)))
        cost = rng.integers(-5, 9, (HOURS, lines + 1)).astype(float)
        costs.append(np.where(rng.random(cost.shape) < 0.08, np.inf, cost))
    best = {None: 0.0}
    for process, cost in zip(chain, costs, strict=True):
        before, best = best, {}
        for (lines, first, last), (ended, spent) in product(every_run(process), before.items()):
            if ended is None or process.wait_h[0] <= first - ended - 1 <= process.wait_h[1]:
                best[last] = min(best.get(last, np.inf), spent + cost[range(HOURS), lines].sum())
    least, plan = min(best.values(), default=np.inf), cheapest_plan(tuple(chain), costs)
    if least == np.inf:
        assert plan is None
        return
    assert plan_faults(tuple(chain), plan) == []
    rows = zip(costs, plan.astype(int), strict=True)
    assert sum(cost[range(HOURS), lines].sum() for cost, lines in rows) == least


def test_flows_split_against_reactance_and_a_phase_shifter_drives_a_loop():
    def triangle(shift_deg):
        ring = [Branch("ab", "a", "b", 0.1), Branch("bc", "b", "c", 0.1)]
        return Network([], [*ring, Branch("ac", "a", "c", 0.2, phase_shift_deg=shift_deg)])

    assert triangle(0).flows_mw(np.array([80.0, -80, 0])) == pytest.approx([60, 20, -20])
    loop_mw = 100 * np.radians(2) / 0.4
    assert triangle(2).flows_mw(np.zeros(3)) == pytest.approx([loop_mw, -loop_mw, loop_mw])


@pytest.mark.parametrize(
    ("alpha", "quantile", "tail"), [(0, 10, 23), (0.8, 20, 60), (0.9, 20, 100), (0.95, 100, 100)]
)
def test_risk_measures(alpha, quantile, tail):
    costs, chances = np.array([20.0, 100, 10]), np.array([0.4, 0.1, 0.5])
    assert value_at_risk(costs, chances, alpha) == quantile
    assert cvar(costs, chances, alpha) == pytest.approx(tail)


def test_each_asset_goes_before_another_on_half_of_the_days():
    drawn = np.array([priorities(["a", "b", "c"], day) for day in range(20)])
    assert (drawn[:, :, None] < drawn[:, None]).sum(axis=0).tolist() == (
        10 - 10 * np.eye(3)
    ).tolist()


TWINS = {
    "marginal": ({"initial_mw": 20}, [70, 70], [75, 75]),
    "committed": ({"min_mw": 30, "start_cost": 50}, [40, 0], [40, 0]),
    "slow": ({"min_mw": 30, "start_cost": 50, "ramp_mw_per_min": 0.75}, [40, 0], [40, 0]),
    "emergency": ({"min_mw": 10, "no_load_cost": 50}, [0, 0], [20, 0]),
    "emergency late": ({"min_mw": 10, "no_load_cost": 50}, [0, 0], [20, 20]),
}


@pytest.mark.parametrize("kind", TWINS)
@pytest.mark.parametrize("clearing", ["auction", "deterministic"])
def test_identical_offers_fare_alike_over_time(clearing, kind):
    facts, forecast_mw, actual_mw = TWINS[kind]
    twin = {"bus": "a", "blocks": [{"mw": 50, "price": 20}]} | facts
    case = {
        "market": {"clearing": clearing},
        "lines": [{"from": "a", "to": "b", "reactance": 0.1, "limit_mw": 72}],
        "generators": [twin | {"name": name} for name in ("one", "two")],
        "loads": [{"name": "town", "bus": "b", "mw": forecast_mw, "actual_mw": actual_mw}],
    }
    energy_mwh = simulate(case, days=12).dispatch.groupby("asset")["actual_mw"].sum()
    assert energy_mwh["one"] == pytest.approx(energy_mwh["two"], rel=0.2)
    assert energy_mwh["one"] > 0
