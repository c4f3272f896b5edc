"""Demand response, factories, storage and contracts."""

from collections.abc import Iterator

import numpy as np

from simulation.reporting.chart import chart
from simulation.reporting.drawing import UNIFIED, ByDay, Panel, Plot, axis, bars, dots, line
from simulation.reporting.run_data import RunData, Series, some, total
from simulation.reporting.runs.timeline import day_axis, hour_axis
from simulation.reporting.style import GREY, INK, PALE, PRICE, SLATE, number

_CHANGES = {
    "Sold day-ahead": {"incentive_cut": -1},
    "Called by the operator": {"cut": -1, "moved": -1},
    "Called by contract": {"contract_cut": -1, "contract_rise": 1},
    "Tariff response": {"tariff_change": 1},
    "Recovery": {"back": 1, "own_recovery": 1},
    "Carried from yesterday": {"carried_recovery": 1},
    "Added to raise the baseline": {"inflation": 1},
}
"""The quantities of `details` behind each cause, with the sign that makes them a rise in load."""
_MEASURED = {
    "cut_delivered": "Delivered",
    "cut_paid_for": "Paid for",
    "inflation": "Added to raise the baseline",
}
_MOST_PANELS, _MOST_PROCESSES = 6, 7
_LEFT_OUT = "Not included: a plain load's bids and programs."


def load_changes(run: RunData) -> list[tuple[str, str, Series]]:
    """Each cause, quantity and the change in load by asset."""
    return [
        (cause, quantity, {asset: sign * mw for asset, mw in run.detail(quantity).items()})
        for cause, quantities in _CHANGES.items()
        for quantity, sign in quantities.items()
    ]


def cuts_and_rises(run: RunData) -> tuple[Series, Series]:
    """By owner. Cuts are negative."""
    cuts: Series = {}
    rises: Series = {}
    for _, _, by_asset in load_changes(run):
        for asset, mw in by_asset.items():
            if some(mw):
                cuts[asset] = cuts.get(asset, 0) + np.minimum(mw, 0)
                rises[asset] = rises.get(asset, 0) + np.maximum(mw, 0)
    return run.by_owner(cuts), run.by_owner(rises)


def _capped(shown: int, count: int, what: str) -> str:
    return f" The largest {shown} of {count} {what} are shown." if count > shown else ""


@chart("run", "Demand response: cuts and recovery")
def demand_response(run: RunData) -> Plot | None:
    cuts, rises = cuts_and_rises(run)
    if not cuts or run.days < 2:
        return None
    traces, days = [], np.arange(run.days)
    for by_owner in (cuts, rises):
        daily = {owner: run.axis.period_h * mw.sum(axis=1) for owner, mw in by_owner.items()}
        named = {owner: mwh for owner, mwh in daily.items() if owner in run.colours}
        traces += [bars(owner, days, mwh, run.colour(owner)) for owner, mwh in named.items()]
        if rest := [mwh for owner, mwh in daily.items() if owner not in named]:
            name = "Other loads" if named else "All flexible loads"
            traces.append(bars(name, days, total(rest), GREY))
    panel = Panel(traces, day_axis(run), "Change in load (MWh a day)", rules=[("y", 0)])
    caption = f"Less load is below zero. Recovery and other rises are above. {_LEFT_OUT}"
    return Plot([panel], caption, 230, options=UNIFIED | {"bargap": 0.15 * (run.days < 150)})


@chart("run", "Cuts and recovery through the day", half=True)
def day_demand_response(run: RunData) -> Plot | None:
    traces, changes = [], load_changes(run)
    for cause, colour in zip(_CHANGES, (*PALE[:4], GREY, SLATE, PALE[4]), strict=True):
        if some(mw := total(total(by.values()) for own, _, by in changes if own == cause)):
            traces.append(bars(cause, run.hours, ByDay(mw), colour))
    panel = Panel(traces, hour_axis(run), "Change in load (MW)")
    caption = f"Summed over aggregators and banded loads. Cuts are below zero. {_LEFT_OUT}"
    return Plot([panel], caption, height=240, options=UNIFIED)


def measured_cuts(run: RunData) -> Iterator[str]:
    """What the report says first of cuts that were paid against a measured baseline."""
    delivered, paid, added = (
        run.axis.energy_mwh(total(run.detail(quantity).values())) for quantity in _MEASURED
    )
    if some([paid - delivered, added]):
        yield (
            f"Aggregators paid their customers for {number(paid)} MWh of cuts, and"
            f" {number(delivered)} MWh were delivered."
        )
    if some(added):
        yield f"Customers used {number(added)} MWh more to raise their baselines."


@chart("run", "Cuts paid for and cuts delivered", half=True)
def paid_and_delivered(run: RunData) -> Plot | None:
    delivered_mw, paid_mw, added_mw = (total(run.detail(q).values()) for q in _MEASURED)
    if not (some(paid_mw - delivered_mw) or some(added_mw)):
        return None
    days, traces = np.arange(run.days), []
    for (quantity, name), colour in zip(_MEASURED.items(), (INK, PALE[0], GREY), strict=True):
        if some(mw := total(run.detail(quantity).values())):
            traces.append(line(name, days, run.axis.period_h * mw.sum(axis=1).cumsum(), colour))
    panel = Panel(traces, day_axis(run), axis("Energy so far (MWh)", rangemode="tozero"))
    caption = "Customers are paid for what the baseline measures. Summed over aggregators."
    return Plot([panel], caption, 230, options=UNIFIED)


@chart("run", "Customers' participation", half=True)
def participation(run: RunData) -> Plot | None:
    shares, days = run.detail("participation"), np.arange(run.days)
    if not shares or run.days < 2:
        return None
    shown = sorted(shares, key=lambda name: -np.ptp(shares[name]))[:_MOST_PANELS]
    traces = [line(n, days, 100 * shares[n][:, 0], run.colour(run.owner[n])) for n in shown]
    panel = Panel(traces, day_axis(run), axis("Expected share of a cut (%)", rangemode="tozero"))
    caption = "How customers tire and answer to rewards is assumed, not measured."
    caption += _capped(_MOST_PANELS, len(shares), "changes")
    return Plot([panel], caption, 230, options=UNIFIED)


@chart("run", "The factory's schedule", half=True)
def factory(run: RunData) -> Plot | None:
    hours, processes = run.hours, dict[str, Series]()
    for quantity in run.quantities:
        if quantity.startswith("process:"):
            for plant, mw in run.detail(quantity).items():
                processes.setdefault(plant, {})[quantity.removeprefix("process:")] = mw
    plants = sorted(processes, key=lambda plant: -total(processes[plant].values()).sum())
    names = list(dict.fromkeys(name for plant in plants for name in processes[plant]))
    panels = []
    for plant in plants[:3]:
        own = processes[plant]
        apart = {name: mw for name, mw in own.items() if name in names[:_MOST_PROCESSES]}
        traces = [bars(n, hours, ByDay(mw), PALE[names.index(n)]) for n, mw in apart.items()]
        if rest := [mw for name, mw in own.items() if name not in apart]:
            traces.append(bars("Other processes", hours, ByDay(total(rest)), GREY))
        planned = total(run.detail(f"scheduled_process:{name}")[plant] for name in own)
        traces.append(line("As scheduled", hours, ByDay(planned), INK, 1.5, "dot", shape="hvh"))
        y = axis("Process load (MW)", rangemode="tozero")
        panels.append(Panel(traces, hour_axis(run), y, plant))
    caption = "Bars are what ran, without the base load. The line is the day-ahead schedule."
    caption += _capped(3, len(plants), "plants")
    return Plot(panels, caption, height=216 if len(panels) < 2 else 130, options=UNIFIED)


@chart("run", "Contract price between its floor and ceiling")
def contracts(run: RunData) -> Plot:
    table, panels, days = run["contracts"], [], np.arange(run.days)
    volumes = table.groupby(["farm", "aggregator"])["volume_mwh"].sum().nlargest(len(table))
    for farm, aggregator in sorted(volumes.index[:_MOST_PANELS]):
        rows = table[(table["farm"] == farm) & (table["aggregator"] == aggregator)]
        buyer, seller = rows.iloc[0][["buyer", "seller"]]
        low, high = rows["floor"].to_numpy(), rows["ceiling"].to_numpy()
        ends = [f"Floor {a:,.2f}, ceiling {b:,.2f}" for a, b in zip(low, high, strict=True)]
        room = {"base": low, "width": 1, "hovertext": ends, "hoverinfo": "x+text"}
        traces = [
            bars("Floor to ceiling", rows["day"], high - low, "#d5dbe0", **room),
            dots(
                "Price", rows["day"], rows["price"], run.colour(seller), 6 if run.days < 150 else 4
            )
            | {"showlegend": False},
        ]
        x = day_axis(run) | {"range": [days[0] - 1, days[-1] + 1]}
        y = axis(PRICE, rangemode="tozero")
        panels.append(Panel(traces, x, y, f"{buyer} ({farm}) from {seller}"))
    caption = (
        "Dots are the price for each MWh contracted, in the seller's colour. The floor is the least"
        " that the seller could accept, and the ceiling the most that the buyer could pay. A blank"
        " day had no contract."
    )
    caption += _capped(_MOST_PANELS, len(volumes), "pairs")
    return Plot(panels, caption, 170, columns=2, same_scale="y")
