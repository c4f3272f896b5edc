"""The steps of the reward curves that maximise expected profit plus beta times its CVaR."""

from dataclasses import dataclass

import numpy as np

from agents.aggregator.incentive import Outlook, RewardCurve
from agents.aggregator.step_search import SLACK, StepSearch
from agents.risk_programme import profit_cvar
from market.core.arrays import Array, Ints
from market.core.errors import InputError

_GOOD_GAP = 0.005
"""A first plan that is proven this close is not worth a second, dearer relaxation."""


@dataclass(frozen=True)
class IncentivePlan:
    """The steps to call and what they are expected to earn."""

    steps: Ints
    """The step called, as (classes, hours). 0 is none."""
    called_mw: Array
    """The cut asked for, as (classes, hours)."""
    sold_mw: Array
    """The expected cut in each hour, which is sold day-ahead."""
    expected_profit: float
    cvar: float
    """The mean profit of the worst 1 - alpha of outcomes."""
    objective: float
    """expected_profit + beta * cvar."""
    gap: float
    """The proven distance to the optimum, as a share of an upper bound on the objective."""


def best_incentive(
    curve: RewardCurve,
    outlook: Outlook,
    alpha: float = 0.95,
    beta: float = 0.0,
    *,
    limit_mw: Array | None = None,
    taken_mw: Array | None = None,
    as_printed: bool = False,
    exact: bool = False,
) -> IncentivePlan:
    """Choose a step for each class and hour.

    `limit_mw` caps the cut asked of all classes in each hour. `taken_mw` is the part of each
    class's pool that a tariff has cut already, as (classes, hours). `as_printed` leaves the gap
    between sold and delivered unsettled, as the paper does. The search does a fixed amount of
    work and proves its gap; with `exact` it goes on to the optimum.
    """
    if not 0 <= alpha < 1 or beta < 0:
        raise InputError(f"alpha must be in [0, 1) and beta at least 0, not {alpha:g}, {beta:g}")
    day = StepSearch(curve, outlook, alpha, beta, limit_mw, taken_mw, as_printed)
    relaxed, bound = day.estimate()
    steps = day.improve(relaxed)
    if _gap(day.value(steps), bound) > _GOOD_GAP and day.spread.any():
        relaxed, bound = day.solve(whole=False)
        steps = max(steps, day.improve(relaxed), key=day.value)
    if exact and _gap(day.value(steps), bound) > 0:
        found, bound = day.solve(whole=True)
        steps = max(steps, found.round().astype(np.int64), key=day.value)
    if day.value(steps) <= 0:
        steps = np.zeros_like(steps)
    profits, called = day.profits(steps).sum(axis=-1), steps * curve.step_mw
    return IncentivePlan(
        steps=steps,
        called_mw=called,
        sold_mw=(outlook.participation.mean(axis=0) * called).sum(axis=0),
        expected_profit=float(profits.mean()),
        cvar=profit_cvar(profits, day.chance, alpha),
        objective=day.value(steps),
        gap=_gap(day.value(steps), bound),
    )


def _gap(value: float, bound: float) -> float:
    return (bound - value) / bound if bound - value > SLACK * max(1, bound) else 0.0
