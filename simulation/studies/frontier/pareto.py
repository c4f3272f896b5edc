"""Tracing the frontier of expected cost against CVaR: Paterakis 2018, section III."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from market.core.awards import Clearing
from market.core.rules import Risk
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from simulation.studies.measures.one_day import OneDay

TIE_WEIGHT = 1e-4
"""The weight of CVaR at the least-cost end. The clearing gives cost the same at the other end."""
SLACK_REWARD = 1e-3
"""What slack under the cap earns: this share of the range of cost, for the whole range of CVaR."""
SAME = 1e-7
"""Costs that differ by less than this share are equal."""


class Point(NamedTuple):
    cost: float
    cvar: float
    risk: Risk
    clearing: Clearing
    figures: dict[str, Any]


def trace_frontier(case: Case, files: DataFiles, points: int, method: str) -> dict[str, Any]:
    """The efficient points from least cost to least CVaR, and the pay-off table."""
    day = OneDay(case, files)
    safest = _solve(day, beta=1.0)
    cheapest = _solve(day, beta=TIE_WEIGHT, start=safest)
    found, notes = [safest, cheapest], []
    if len(_efficient(found)) == 1:
        gap = max(point.clearing.gap for point in found)
        within = f", within the proven gap of {gap:.3%}" if gap > 1e-5 else ""
        notes.append(f"no trade-off: one schedule has both the least cost and CVaR{within}")
    else:
        found = (_constrained if method == "augmecon" else _weighted)(day, safest, cheapest, points)
        notes += _shortfalls(found, points)
    return {
        "points": [_described(day, point) for point in _efficient(found)],
        "payoff": [
            {"least": name, "expected_cost": end.cost, "cvar": end.cvar, "gap": end.clearing.gap}
            for name, end in (("expected_cost", cheapest), ("cvar", safest))
        ],
        "probabilities": day.scenarios.probabilities,
        "notes": [*notes, *dict.fromkeys(day.notes)],
    }


def _solve(day: OneDay, beta: float, cap: float | None = None, start: Point | None = None) -> Point:
    risk = Risk(alpha=day.risk.alpha, beta=beta, cvar_cap=cap)
    solved = day.solve(risk, start=start.clearing if start else None)
    clearing = solved.clearing
    return Point(clearing.expected_cost, clearing.cvar, risk, clearing, day.figures(solved))


def _weighted(day: OneDay, safest: Point, cheapest: Point, points: int) -> list[Point]:
    found = [safest]
    for beta in np.linspace(1, 0, points)[1:-1].tolist():
        found.append(_solve(day, beta, start=found[-1]))
    return [*found, cheapest]


def _constrained(day: OneDay, safest: Point, cheapest: Point, points: int) -> list[Point]:
    """(55)-(56). Rewarding the slack under the cap is the same as a small weight on CVaR.

    The caps rise, so each clearing can start from the one before.
    """
    reward = SLACK_REWARD * (safest.cost - cheapest.cost) / (cheapest.cvar - safest.cvar)
    beta, found = reward / (1 + reward), [cheapest, safest]
    caps = np.linspace(safest.cvar, cheapest.cvar, points)[1:-1].tolist()
    for cap in caps:
        found.append(_solve(day, beta, cap, found[-1]))
    # Where the frontier has a hole, several caps give one point. Try elsewhere, as often again.
    for _ in caps:
        kept = _efficient(found)
        low, high = _widest_untried(found, kept)
        blur = max(SAME, *(point.clearing.gap for point in kept)) * abs(high)
        if len(kept) >= points or high - low <= 2 * blur:
            break
        middle = (low + high) / 2
        start = next(point for point in kept if point.cvar <= middle)
        found.append(_solve(day, beta, middle, start))
    return found


def _widest_untried(found: Sequence[Point], kept: Sequence[Point]) -> tuple[float, float]:
    """No efficient point lies between a cap and the CVaR of the point that it gave."""
    caps = [point.risk.cvar_cap for point in found if point.risk.cvar_cap is not None]
    stretches = []
    for riskier, safer in pairwise(kept):
        below = riskier.cvar - SAME * abs(riskier.cvar)
        stretches.append((max([safer.cvar, *(c for c in caps if c < below)]), riskier.cvar))
    return max(stretches, key=lambda ends: ends[1] - ends[0], default=(0.0, 0.0))


def _as_good(one: Point, other: Point) -> bool:
    margin = SAME * max(abs(other.cost), abs(other.cvar), 1.0)
    return one.cost <= other.cost + margin and one.cvar <= other.cvar + margin


def _efficient(found: Sequence[Point]) -> list[Point]:
    """Each point that no other beats, once, in order of cost."""
    kept: list[Point] = []
    for point in found:
        if not any(_as_good(other, point) for other in kept):
            kept = [other for other in kept if not _as_good(point, other)] + [point]
    return sorted(kept, key=lambda point: point.cost)


def _shortfalls(found: Sequence[Point], asked: int) -> list[str]:
    kept, notes = _efficient(found), []
    beaten = sum(not any(_as_good(point, other) for other in kept) for point in found)
    if beaten:
        notes.append(
            f"{beaten} dominated point(s) are dropped: the gap let the search stop at them, and a"
            " smaller market.gap would not"
        )
    if len(kept) < asked:
        repeated = len(found) - len(kept) - beaten
        again = f"; {repeated} clearing(s) repeated a point" if repeated else ""
        notes.append(f"{len(kept)} distinct efficient points were found, not {asked}{again}")
    return notes


def _described(day: OneDay, point: Point) -> dict[str, Any]:
    clearing = point.clearing
    spread = day.scenarios.probabilities @ (clearing.scenario_costs - point.cost) ** 2
    terms = clearing.cost_terms
    return {
        "expected_cost": point.cost,
        "cvar": point.cvar,
        "value_at_risk": clearing.value_at_risk,
        "cost_std": float(np.sqrt(spread)),
        "reserve_cost": sum(cost for term, cost in terms.items() if term.endswith("_reserve")),
        **point.figures,
        "beta": point.risk.beta,
        "cvar_cap": point.risk.cvar_cap,
        "scenario_costs": clearing.scenario_costs,
    }
