"""Profits and bills by source, and how learners' bids moved."""

from typing import Any

import numpy as np

from simulation.reporting.chart import Table, chart
from simulation.reporting.drawing import (
    Panel,
    Plot,
    Trace,
    axis,
    dots,
    line,
    names_axis,
    row_bars,
    rows_px,
)
from simulation.reporting.runs.timeline import UNIFIED, day_axis
from simulation.reporting.sources import BUYERS, RunData
from simulation.reporting.style import INK, PALE, faded, words

_SOURCES = {
    "Day-ahead energy": ("energy",),
    "Reserve": ("reserve", "reserve_penalty", "reserve_charge"),
    "Balancing and imbalance": ("balancing", "imbalance"),
    "Contracts": (),
    "Tariffs and rewards": ("tariff", "reward", "incentive", "program_penalty"),
    "Uplift and rents": ("make_whole", "uplift_charge", "congestion_rent", "residual"),
    "True costs": (
        *("fuel", "no_load", "start_stop", "standby"),
        *("discomfort", "utility_forgone", "lost_load"),
    ),
    "Other": (),
}
_SOURCE_OF = {item: source for source, items in _SOURCES.items() for item in items}
_MOST_LEVERS, _CENT = 12, 0.005
_LEVER_UNITS = {"markup": "Share of cost", "withholding": "Share of capacity"}
_LEVER_UNITS |= {"adder": "Money/MWh", "process_adder": "Money/MW/h", "quantile": "Quantile"}
_LEVER_UNITS |= {"reserve_markup": "Share of cost", "reserve_adder": "Money/MW/h"}
_LEVER_UNITS |= dict.fromkeys(("contract_share", "day_ahead_share"), "Share of pool")
_LEVER_UNITS |= {"offer_less_forecast": "MWh a day"}
_NO_LEVERS = ("reward", "search_gap", "_mwh", "_price", "_plan_cost")


def by_source(rows: Any, who: str, item: str) -> Any:
    """Amounts with a row for each of `who`, and a column for each group of ledger items."""
    groups = {
        name: "Contracts" if name.startswith("contract_") else _SOURCE_OF.get(name, "Other")
        for name in rows[item].unique()
    }
    sums = rows.groupby([who, rows[item].map(groups)])["amount"].sum().unstack(fill_value=0.0)
    return sums[[s for s in _SOURCES if s in sums and sums[s].abs().max() > _CENT]]


def source_bars(sums: Any, net: str) -> list[Trace]:
    colours = dict(zip(_SOURCES, PALE, strict=True))
    traces = [row_bars(source, sums[source], colours[source]) for source in sums]
    return [
        *traces,
        dots(net, sums.sum(axis=1).to_numpy(), np.arange(len(sums)), INK, 9, "diamond"),
    ]


def sellers(run: RunData) -> list[str]:
    return [owner for owner, role in run.roles.items() if role not in BUYERS]


def _accounts(rows: Any, sign: int, net: str, caption: str, most: int) -> Plot | None:
    if rows.empty or (sums := sign * by_source(rows, "party", "item")).empty:
        return None
    if len(sums) > most:
        size = sums.sum(axis=1).abs().sort_values(ascending=False, kind="stable")
        caption += f" The {most} largest of {len(sums)}, gain or loss, are shown."
        sums = sums.loc[size.index[:most]]
    sums = sums.loc[sums.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    x = axis("Total over the run (money)")
    panel = Panel(source_bars(sums, net), x, names_axis(list(sums.index)))
    return Plot(
        [panel],
        caption,
        max(rows_px(len(sums)), 230 * (sign < 0 and len(sums) > 3)),
        options={"hovermode": "y unified"},
    )


@chart("run", "Profit by agent and source")
def profits(run: RunData) -> Plot | None:
    rows = run.profits[run.profits["party"].isin(sellers(run))]
    caption = "Income is to the right of zero, and costs to the left. Each source is net."
    return _accounts(rows, 1, "Profit", caption, 20)


@chart("run", "Profit of aggregators and storage")
def flexible_profits(run: RunData) -> Plot | None:
    flexible = [owner for owner, role in run.roles.items() if role in ("aggregator", "storage")]
    rows = run.profits[run.profits["party"].isin(flexible)]
    if len(flexible) == len(sellers(run)):
        return None
    return _accounts(rows, 1, "Profit", "The same on their own scale.", 10)


@chart("run", "What consumers paid", half=True)
def bills(run: RunData) -> Plot | None:
    rows = run.profits[~run.profits["party"].isin(sellers(run))]
    caption = "True costs are discomfort, energy forgone and lost load. Income is to the left."
    return _accounts(rows, -1, "Net cost", caption, 10)


@chart("run", "Profit so far", half=True)
def cumulative_profit(run: RunData) -> Plot | None:
    rows = run.profits[run.profits["party"].isin(sellers(run))]
    if run.days < 3 or rows.empty:
        return None
    daily = rows.groupby(["day", "party"])["amount"].sum().unstack(fill_value=0.0)
    sums = daily.reindex(range(run.days), fill_value=0.0).cumsum()
    order = sums.iloc[-1].sort_values(ascending=False, kind="stable").index
    shown, days = [owner for owner in order if owner in run.colours], np.arange(run.days)
    traces = [line(owner, days, sums[owner].to_numpy(), run.colour(owner)) for owner in shown]
    told = f"{len(shown)} of {len(order)} agents are shown." if len(shown) < len(order) else ""
    panel = Panel(traces, day_axis(run), axis("Cumulative profit (money)"))
    return Plot([panel] * bool(traces), told, 230, options=UNIFIED)


def owners(run: RunData) -> Table:
    supplied, chosen = run.by_owner(run.supplied), run.case.get("agents", {})
    capacity_mw = run["assets"].groupby("owner")["capacity_mw"].sum()
    earned = run.summary["profits"]
    rows = [
        (
            *(
                owner,
                earned[owner],
                run.roles[owner],
                chosen.get(owner, {}).get("strategy", "truthful"),
            ),
            *(capacity_mw[owner] or None, supplied[owner].sum() if owner in supplied else None),
        )
        for owner in sorted(run.roles, key=lambda owner: -earned[owner])
    ]
    headings = ("Owner", "Profit (money)", "Main role", "Strategy", "Capacity (MW)", "Output (MWh)")
    return Table("Owners", headings, rows, "A consumer's profit is its bill, so it is negative.")


def levers(run: RunData) -> list[tuple[str, str, Any, Any]]:
    """Each owner and lever that moved, with its daily choices and what it thought best, or None."""
    found = []
    for owner, rows in run["learning"].groupby("owner"):
        daily = rows.pivot(index="day", columns="name", values="value")
        if {"offered_mwh", "forecast_mwh"} <= set(daily) and "best_quantile" not in daily:
            daily["offer_less_forecast"] = daily["offered_mwh"] - daily["forecast_mwh"]
        for name in daily:
            before, best, after = name.partition("best_")
            lever = before + after
            if name.endswith(_NO_LEVERS) or (best and lever in daily):
                continue
            twin = next((n for n in daily if n != name and n.replace("best_", "", 1) == name), None)
            chosen, believed = (None, daily[name]) if best else (daily[name], daily.get(twin))
            if daily[name].round(6).nunique() > 1:
                found.append((owner, lever, chosen, believed))
    return found


@chart("run", "How each learner's bids moved")
def learning(run: RunData) -> Plot:
    found, panels = levers(run), []
    for owner, lever, chosen, believed in found[:_MOST_LEVERS]:
        colour, traces, quiet = run.colour(owner), [], {"showlegend": False}
        if chosen is not None:
            days, values = chosen.index.to_numpy(), chosen.to_numpy()
            traces.append(dots("Chosen", days, values, faded(colour, 0.45), 5) | quiet)
        if believed is not None:
            days, values = believed.index.to_numpy(), believed.to_numpy()
            traces.append(line("Thought best", days, values, colour, shape="hv") | quiet)
        unit = _LEVER_UNITS.get(lever, "As recorded")
        title = f"{owner}: {words(lever).lower()}"
        panels.append(Panel(traces, day_axis(run), axis(unit), title))
    caption = "Dots are each day's choice. A line is what the learner then thought best."
    if len(found) > _MOST_LEVERS:
        caption += f" {_MOST_LEVERS} of {len(found)} are shown; the table learning has all."
    return Plot(panels, caption, height=125, columns=2 if len(panels) in (2, 4) else 3)
