"""Prices over the run, sorted, by time of day, and on one day."""

from typing import Any

import numpy as np

from market.core.arrays import Array
from simulation.reporting.chart import chart
from simulation.reporting.drawing import UNIFIED, ByDay, Panel, Plot, axis, band, line
from simulation.reporting.run_data import RunData, some
from simulation.reporting.runs.timeline import (
    day_axis,
    hour_axis,
    shows_periods,
    whole_run,
    whole_run_axis,
)
from simulation.reporting.style import ALARM, HEAT, INK, PRICE, SLATE, counted, number

MARKETS = {"real_time": ("Real-time", ALARM, 1.3), "day_ahead": ("Day-ahead", INK, 2)}
_MOST_POINTS = 2000


def _averaged(run: RunData) -> str:
    buses = len(run.series("prices", "bus", "day_ahead"))
    same = not some(run.price("real_time") - run.price("day_ahead"))
    means = f"Prices are plain means over {buses} buses. " * (buses > 1)
    return means + "Real-time prices equal day-ahead ones. " * same


def _price_axis(*shown: Array) -> tuple[dict[str, Any], str]:
    """A few spikes would flatten all else, so the axis stops short of them, and says so."""
    values = np.concatenate([each.ravel() for each in shown])
    usual, low = float(np.quantile(values, 0.97)), min(0.0, float(values.min()))
    if usual <= 0 or values.max() < 3 * usual:
        return axis(PRICE, rangemode="tozero"), ""
    top = 1.6 * usual
    beyond = f"{counted(int((values > top).sum()), 'value')} above the top of the axis"
    told = f"Cut off: {beyond}, up to {number(values.max())}. Double-click to see all."
    return axis(PRICE, range=[low - 0.03 * top, top]), told


@chart("run", "Prices over the run")
def prices(run: RunData) -> Plot | None:
    if run.days < 2:
        return None
    traces, shown, told = [], [], ""
    if not shows_periods(run):
        ahead = run.price("day_ahead")
        shown = [ahead.min(axis=1), ahead.max(axis=1)]
        traces = band(
            "Day-ahead, range over the day", np.arange(run.days), shown[0], shown[1], SLATE
        )
        told = "Lines are daily means. "
    for market, look in MARKETS.items():
        times, values = whole_run(run, run.price(market))
        traces.append(line(look[0], times, values, *look[1:]))
        shown.append(values)
    y, cut = _price_axis(*shown)
    return Plot(
        [Panel(traces, whole_run_axis(run), y)], _averaged(run) + told + cut, options=UNIFIED
    )


@chart("run", "Price duration curve", half=True)
def price_duration(run: RunData) -> Plot | None:
    traces, count = [], run.days * len(run.hours)
    if count < 2:
        return None
    # Both tails stay whole, as they hold the rare prices.
    kept = np.r_[:100, np.linspace(0, count - 1, _MOST_POINTS).astype(int), count - 100 : count]
    kept = np.unique(kept.clip(0, count - 1))
    for market, look in MARKETS.items():
        ordered = np.sort(run.price(market), axis=None)[::-1][kept]
        shares, values = 100 * np.r_[kept, count] / count, np.r_[ordered, ordered[-1]]
        traces.append(line(look[0], shares, values, *look[1:], shape="hv"))
    y, cut = _price_axis(*map(run.price, MARKETS))
    panel = Panel(traces, axis("Hours at or above the price (%)", range=[-1, 100]), y)
    what = "hours" if run.axis.per_hour == 1 else f"periods of {run.axis.period_minutes} minutes"
    return Plot([panel], f"All {count:,} {what}, dearest first. {cut}", options=UNIFIED)


@chart("run", "Day-ahead price by hour and day", half=True)
def price_calendar(run: RunData) -> Plot | None:
    ahead = run.price("day_ahead")
    if run.days < 5 or len(run.hours) < 2 or not some(np.ptp(ahead, axis=0)):
        return None
    low, high = float(ahead.min()), float(np.quantile(ahead, 0.99))
    high = high if low < high < ahead.max() / 1.5 else float(ahead.max())
    scale = {"title": {"text": PRICE, "side": "right"}, "thickness": 10, "outlinewidth": 0}
    trace = {"type": "heatmap", "z": ahead.T.round(2).tolist(), "zmin": low, "zmax": high}
    trace |= {"y0": 0, "dy": run.axis.period_h, "colorscale": HEAT, "colorbar": scale}
    trace["hovertemplate"] = "Day %{x}, hour %{y}: %{z:,.2f}<extra></extra>"
    told = f"Prices above {number(high)} share the darkest colour." if high < ahead.max() else ""
    return Plot([Panel([trace], day_axis(run), hour_axis(run))], told)


@chart("run", "Prices through the day", half=True)
def day_prices(run: RunData) -> Plot:
    hours, traces = run.hours, []
    by_bus = np.array(list(run.series("prices", "bus", "day_ahead").values()))
    if some(np.ptp(by_bus, axis=0)):
        ends = ByDay(by_bus.min(axis=0)), ByDay(by_bus.max(axis=0))
        traces = band("Range of buses", hours, *ends, SLATE, shape="hvh")
    for market, look in MARKETS.items():
        traces.append(line(look[0], hours, ByDay(run.price(market)), *look[1:], shape="hvh"))
    panel = Panel(traces, hour_axis(run), axis(PRICE, rangemode="tozero"))
    return Plot([panel], _averaged(run), height=240, options=UNIFIED)
