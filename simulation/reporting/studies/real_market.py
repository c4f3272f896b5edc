"""The report of `backtest`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simulation.reporting.chart import Contents, ReportTable, chart, frame_table
from simulation.reporting.drawing import (
    JOINED,
    UNIFIED,
    Panel,
    Plot,
    Trace,
    axis,
    bars,
    count_axis,
    line,
    names_axis,
    row_bars,
)
from simulation.reporting.style import BLUE, GREY, INK, ORANGE, PRICE, counted, number
from simulation.results.study import Study
from simulation.studies.backtest.tables import BASELINES

WORST_DAYS = 6
_MOST_POINTS = 2000
_SERIES = {"real": ("Real", INK), "simulated": ("Simulated", ORANGE)}
_ERRORS = {"hours": "Hours", "mae": "MAE", "rmse": "RMSE", "correlation": "Correlation"}
_ERRORS |= {"bias": "Bias"}
_MEANS = {"mean_real": "Mean real price", "mean_simulated": "Mean simulated"}
_ERROR = "Error (money/MWh)"


def _both(rows: Any, x: Any, prefix: str = "", **look: Any) -> list[Trace]:
    return [line(name, x, rows[prefix + key], c, **look) for key, (name, c) in _SERIES.items()]


def _by_time(study: Study, minutes: int) -> list[Trace]:
    """Even steps from a first time, since a page keeps too few digits for a time of its own."""
    prices = study.prices.set_index(pd.to_datetime(study.prices["time_utc"]))[list(_SERIES)]
    even = prices.resample(f"{minutes}min", origin="start").mean()
    steps = {"x0": f"{even.index[0]:%Y-%m-%d %H:%M}", "dx": 60_000 * minutes}
    traces = _both(even, even.index, width=1 if len(even) > 1000 else 1.6)
    return [{key: v for key, v in trace.items() if key != "x"} | steps for trace in traces]


@chart("backtest", "Simulated and real prices")
def both_prices(study: Study) -> Plot:
    x = axis("Time (UTC)", type="date", showgrid=False, hoverformat="%a %e %b %Y, %H:%M")
    panel = Panel(_by_time(study, study.summary()["scored_minutes"]), x, PRICE)
    caption = "Drag across the chart to see a few days. Hours with no real price do not count."
    return Plot([panel], caption, 320, options=UNIFIED)


@chart("backtest", "Daily mean prices")
def daily_means(study: Study) -> Plot | None:
    if len(study.by_day) < 15:
        return None
    days = study.by_day.groupby("date")[list(_MEANS)].mean()
    dates = pd.date_range(days.index[0], days.index[-1]).strftime("%Y-%m-%d").tolist()
    traces = _both(days.reindex(dates), dates, "mean_", width=1.6)
    x = axis("Market day", type="date", showgrid=False, hoverformat="%a %e %b %Y")
    caption = "Errors in the level of whole days point to fuel prices and outages."
    return Plot([Panel(traces, x, PRICE)], caption, options=UNIFIED)


@chart("backtest", "Price duration curves", half=True)
def duration_curves(study: Study) -> Plot:
    known = study.prices.dropna(subset="real")
    count = len(known)
    # Both tails stay whole, as they hold the rare prices.
    kept = np.r_[:200, np.linspace(0, count - 1, _MOST_POINTS).astype(int), count - 200 : count]
    kept = np.unique(kept.clip(0, count - 1))
    ordered = {key: np.sort(known[key])[::-1][np.r_[kept, -1]] for key in _SERIES}
    traces = _both(ordered, 100 * np.r_[kept, count] / count, shape="hv")
    panel = Panel(traces, axis("Hours at or above the price (%)", range=[-1, 101]), PRICE)
    return Plot([panel], "Each series is sorted alone, dearest first.", options=UNIFIED)


@chart("backtest", "Mean price by hour of the day", half=True)
def daily_shape(study: Study) -> Plot:
    hours = study.by_hour
    x = count_axis("Hour of the market day", 24) | {"dtick": 3}
    return Plot([Panel(_both(hours, hours["hour"], "mean_", **JOINED), x, PRICE)], options=UNIFIED)


def _error_bars(rows: Any, x: Any) -> list[Trace]:
    return [bars("Mean absolute error", x, rows["mae"], BLUE), bars("Bias", x, rows["bias"], GREY)]


def _months_axis(months: Any) -> dict[str, Any]:
    ticks, every = names_axis(months.tolist(), down=False), -(-len(months) // 12)
    return ticks | {key: ticks[key][::every] for key in ("tickvals", "ticktext")}


@chart("backtest", "Errors by month", half=True)
def monthly_errors(study: Study) -> Plot | None:
    months = study.by_month
    if len(months) < 2:
        return None
    panel = Panel(
        _error_bars(months, np.arange(len(months))), _months_axis(months["month"]), _ERROR
    )
    return Plot([panel], "Bias is simulated less real.", options={"barmode": "group"})


@chart("backtest", "Errors by hour of the day", half=True)
def hourly_errors(study: Study) -> Plot:
    hours, x = study.by_hour, count_axis("Hour of the market day", 24) | {"dtick": 3}
    panel = Panel(_error_bars(hours, hours["hour"]), x, _ERROR)
    return Plot([panel], "Bias is simulated less real.", options={"barmode": "group"})


@chart("backtest", "Errors by real price")
def band_errors(study: Study) -> Plot:
    bands = study.by_band
    squares = bands["hours"] * bands["rmse"] ** 2
    names = bands["band"].tolist()
    shares = [
        row_bars("Hours", 100 * bands["hours"] / bands["hours"].sum(), INK),
        row_bars("Squared error", 100 * squares / (squares.sum() or 1), ORANGE),
    ]
    errors = [row_bars("Mean absolute error", bands["mae"], BLUE)]
    errors.append(row_bars("Bias", bands["bias"], GREY))
    caption = (
        "Bands are of the real price, so even a sound model is too high in the lowest and too low"
        " in the highest."
    )
    panels = [Panel(errors, _ERROR, names), Panel(shares, "Share of the whole (%)", names)]
    return Plot(panels, caption, 220, columns=2, options={"barmode": "group"})


@chart("backtest", "Hours with a negative price")
def negative_prices(study: Study) -> Plot | None:
    months = study.by_month
    hours = {
        "In both": (months["negative_matched"], BLUE),
        "Only real": (months["negative_real"] - months["negative_matched"], INK),
        "Only simulated": (months["negative_false"], ORANGE),
    }
    if not any(count.any() for count, _ in hours.values()):
        return None
    traces = [bars(name, np.arange(len(months)), *drawn) for name, drawn in hours.items()]
    return Plot([Panel(traces, _months_axis(months["month"]), "Time below zero (hours)")])


def _worst(study: Study) -> Any:
    return study.by_day.nlargest(WORST_DAYS, "mae")


@chart("backtest", "The worst days")
def worst_days(study: Study) -> Plot:
    panels, x = [], count_axis("Hour of the market day", 24) | {"dtick": 6}
    for day in _worst(study).itertuples():
        rows = study.prices[study.prices["day"] == day.day]
        traces = _both(rows, np.arange(len(rows)) * 24 / len(rows), shape="hvh")
        title = f"{pd.Timestamp(day.date):%a} {day.date}, MAE {number(day.mae)}"
        panels.append(Panel(traces, x, PRICE, title))
    return Plot(panels, "The days with the largest mean absolute error.", 170, columns=3)


def baseline_errors(study: Study) -> ReportTable:
    own = pd.DataFrame([{key: study.summary()[key] for key in _ERRORS} | {"baseline": "The case"}])
    rows = pd.concat([own, study.baselines.replace({"baseline": BASELINES})])
    rows = rows.astype({"correlation": float}).round({"bias": 6})
    headings = {"baseline": "Prices"} | _ERRORS | {"case_mae": "The case's MAE on those hours"}
    return frame_table("Beside simple baselines", rows, headings, "Each baseline sees real prices.")


def month_table(study: Study) -> ReportTable:
    return frame_table("By month", study.by_month, {"month": "Month"} | _ERRORS | _MEANS)


def band_table(study: Study) -> ReportTable:
    return frame_table("By real price", study.by_band, {"band": "Real price"} | _ERRORS | _MEANS)


def headline(study: Study) -> list[tuple[str, str, str]]:
    s, unit = study.summary(), "money/MWh"
    return [
        ("Mean absolute error", number(s["mae"]), unit),
        ("Root mean square error", number(s["rmse"]), unit),
        ("Correlation", number(s["correlation"]), ""),
        ("Bias", number(s["bias"]), unit),
    ]


def findings(study: Study) -> Iterator[str]:
    s = study.summary()
    yield (
        f"Over {counted(s['hours'], 'hour')}, the mean simulated price is"
        f" {number(s['mean_simulated'])} and the real one {number(s['mean_real'])}."
    )
    beaten = study.baselines["case_mae"] < study.baselines["mae"]
    best = study.baselines.nsmallest(1, "mae").iloc[0]
    yield (
        f"The case has a lower mean absolute error than {beaten.sum()} of"
        f" {counted(len(beaten), 'baseline')}. The best of them,"
        f" {BASELINES[best['baseline']].lower()}, has {number(best['mae'])} against the case's"
        f" {number(best['case_mae'])}."
    )
    negative = s["negative_hours"]
    if negative["real"] or negative["simulated"]:
        yield (
            f"The real price is negative for {counted(negative['real'], 'hour')}. The simulated one"
            f" is negative in {negative['matched']:,g} of those, and in"
            f" {negative['false']:,g} others."
        )
    if s["audit_failures"]:
        yield f"The audit FAILED, with {counted(s['audit_failures'], 'finding')}."


BACKTEST = Contents(
    "Against a real market",
    findings,
    {
        "Prices": (both_prices, daily_means, duration_curves, daily_shape, baseline_errors),
        "Errors": (monthly_errors, hourly_errors, band_errors, month_table, band_table),
        "Negative prices": (negative_prices,),
        "Worst days": (worst_days,),
    },
    headline,
)
