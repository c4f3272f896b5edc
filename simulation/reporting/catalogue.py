"""Every kind of report, and its charts as Plotly figures."""

from typing import Any

from market.core.errors import InputError
from simulation.reporting.chart import Contents
from simulation.reporting.runs.contents import RUN
from simulation.reporting.sources import kind_of, opened
from simulation.reporting.studies import (
    dominance,
    fits,
    pairings,
    plans,
    rankings,
    real_market,
    risk,
    strategies,
    tournaments,
    variants,
)

CONTENTS = {
    "run": RUN,
    "compare": strategies.COMPARE,
    "tournament": tournaments.TOURNAMENT,
    "power": dominance.POWER,
    "sweep": variants.SWEEP,
    "frontier": risk.FRONTIER,
    "uncertainty": plans.UNCERTAINTY,
    "pair": pairings.PAIR,
    "programs": rankings.PROGRAMS,
    "backtest": real_market.BACKTEST,
    "calibrate": fits.CALIBRATE,
    "rank": rankings.RANK,
}
CHARTS = {each.name: each for contents in CONTENTS.values() for each in contents.charts()}


def contents_of(data: Any) -> Contents:
    if (kind := kind_of(data)) not in CONTENTS:
        raise InputError(f"this version of Meltemi has no report for a '{kind}' study")
    return CONTENTS[kind]


def figures(source: Any, day: int | None = None) -> dict[str, Any]:
    """The report's charts as Plotly figures, by name. `day` is for a run's charts of one day."""
    data = opened(source)
    drawn = {each.name: each.figure(data, day) for each in contents_of(data).charts()}
    return {name: figure for name, figure in drawn.items() if figure is not None}
