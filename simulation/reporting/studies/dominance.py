"""The report of `power`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simulation.reporting.chart import Contents, ReportTable, chart, frame_table
from simulation.reporting.drawing import (
    UNIFIED,
    Panel,
    Plot,
    Trace,
    axis,
    band,
    count_axis,
    dots,
    line,
    row_bars,
)
from simulation.reporting.studies.learners import settled_finding, settling
from simulation.reporting.style import (
    ALARM,
    COLOURS,
    GREY,
    INK,
    PRICE,
    colours_of,
    counted,
    listed,
    number,
    percent,
    words,
)
from simulation.results.study import Study
from simulation.studies.measures.names import EFFECTS, daily_unit

_MOST_ROWS = 16


def _colours(study: Study) -> dict[str, str]:
    return colours_of(study.owners.nlargest(len(COLOURS), "capacity_mw")["owner"])


def _daily(name: str, rows: Any, column: str, colour: str, spread: bool = True) -> list[Trace]:
    found = rows.groupby("day")[column].agg(["min", "mean", "max"]).astype(float)
    traces = [line(name, found.index, found["mean"], colour, showlegend=bool(name))]
    if spread and rows["seed"].nunique() > 1:
        edges = band(name, found.index, found["min"], found["max"], colour, 0.15)
        traces = [*(edge | {"showlegend": False} for edge in edges), *traces]
    return traces


def _day_axis(study: Study) -> dict[str, Any]:
    return count_axis("Day", study["days"]["day"].nunique())


def _seeds(study: Study) -> str:
    seeds = len(study.runs)
    return f" Lines are means of {seeds} seeds, and bands their range." if seeds > 1 else ""


@chart("power", "Price against the competitive run")
def price_against_truthful(study: Study) -> Plot:
    traces = _daily("Competitive offers", study["days"], "truthful_price", INK)
    traces += _daily("Offers as made", study["days"], "price", ALARM)
    panel = Panel(traces, _day_axis(study), axis(PRICE, rangemode="tozero"))
    caption = f"Day-ahead prices weighted by demand, on the same weather.{_seeds(study)}"
    return Plot([panel], caption, options=UNIFIED)


@chart("power", "The effect over time")
def power_indices(study: Study) -> Plot:
    days, x = study["days"], _day_axis(study)
    panels = [
        Panel(_daily("", days, key, INK), x, words(daily_unit(key)), title, [("y", 0)])
        for key, (title, _) in EFFECTS.items()
        if (days[key].abs() > 1e-6).any()
    ]
    return Plot(panels, f"Each is against the competitive run.{_seeds(study)}", 180, columns=3)


@chart("power", "The range of outcomes")
def outcome_range(study: Study) -> Plot | None:
    if len(rows := study.tables.get("outcomes", ())) < 2:
        return None
    starts = ["As in the case" if b != b else f"Boldness {b:g}" for b in rows["boldness"]]
    names, panels = list(dict.fromkeys(starts)), []
    rows = rows.assign(y=[names.index(start) for start in starts])
    doubted = rows["verdict"].notna() & (rows["verdict"] != "settled")
    kinds = (("A run", ~doubted, ALARM), ("Not known to have settled", doubted, GREY))
    for key, title, unit in (("price", "Price", PRICE), ("overpayment", "Overpayment", "Money")):
        traces = [
            dots(name, rows[key][own], rows["y"][own], colour)
            for name, own, colour in kinds
            if own.any()
        ]
        panels.append(Panel(traces, axis(unit, rangemode="tozero"), names, title))
    caption = "A dot for each seed and starting belief. Such a market can rest in many states."
    return Plot(panels, caption, columns=2)


def _by_owner(study: Study, rows: Any, column: str) -> tuple[list[Trace], str]:
    colours, traces = _colours(study), []
    for owner, colour in colours.items():
        own = rows[rows["owner"] == owner]
        if (own[column].abs() > 1e-9).any():
            traces += _daily(owner, own, column, colour, spread=False)
    more = len(study.owners) > len(colours)
    return traces, f" Only the {len(colours)} largest owners are drawn." * more


@chart("power", "Residual supply index", half=True)
def residual_supply(study: Study) -> Plot:
    traces, told = _by_owner(study, study.owner_days, "min_rsi")
    panel = Panel(traces, _day_axis(study), "Others' supply ÷ demand", rules=[("y", 1)])
    caption = "Each day's lowest, as a mean over seeds. An owner below 1 is pivotal."
    return Plot([panel], caption + told, 240, options=UNIFIED)


@chart("power", "Markups", half=True)
def markups(study: Study) -> Plot:
    rows = study.owner_days
    cost = rows["offered_cost"].where(rows["offered_cost"] > 0)
    rows = rows.assign(markup=100 * rows["offered_excess"] / cost)
    if weekly := rows["day"].nunique() > 28:
        # A learner's daily trials would hide where it is going.
        each = rows.groupby(["seed", "owner"])["markup"]
        rows["markup"] = each.transform(lambda daily: daily.rolling(7, min_periods=1).mean())
    traces, told = _by_owner(study, rows, "markup")
    panel = Panel(traces, _day_axis(study), axis("Offer above true cost (%)", rangemode="tozero"))
    caption = f"Means over seeds{' and the last 7 days' * weekly}. Offers at cost are left out."
    return Plot([panel], caption + told, 240, options=UNIFIED)


def _ranked(study: Study, amounts: Any, unit: str, caption: str) -> Plot | None:
    amounts = amounts[amounts.abs() > 0.005]
    if amounts.empty:
        return None
    shown = amounts[amounts.abs().nlargest(_MOST_ROWS).index].sort_values(ascending=False)
    colours = [_colours(study).get(name, GREY) for name in shown.index]
    panel = Panel([row_bars("", shown, colours)], unit, list(shown.index))
    told = f" The largest {len(shown)} of {len(amounts)} are shown." * (len(shown) < len(amounts))
    return Plot([panel], caption + told, 150)


@chart("power", "Who gained", half=True)
def gains(study: Study) -> Plot | None:
    amounts = study.gains.groupby("party")["gain"].sum().astype(float) / len(study.runs)
    return _ranked(study, amounts, "Gain over the run (money)", "Against the competitive run.")


@chart("power", "Regret", half=True)
def regret(study: Study) -> Plot | None:
    caption = "What each owner would gain by its best deviation. In an equilibrium none would."
    amounts = study.owners.set_index("owner")["regret"].astype(float)
    return _ranked(study, amounts, "Regret (money a day)", caption)


def owners(study: Study) -> ReportTable:
    rows = study.owners.sort_values("capacity_mw", ascending=False)
    headings = {"owner": "Owner", "capacity_mw": "Capacity (MW)", "min_rsi": "Least RSI"}
    headings |= {"pivotal_hours": "Pivotal hours", "markup": "Markup (%)"}
    headings |= {"withheld_mwh": "Withheld (MWh)", "gain": "Gain", "regret": "Regret a day"}
    headings |= {"best_deviation": "Best deviation"}
    rows = rows.assign(markup=100 * rows["markup"])
    if "cover_mwh" in rows and rows["cover_mwh"].any():
        headings |= {"min_net_rsi": "Least RSI, net of cover", "net_pivotal_hours": "Hours, net"}
    return frame_table("Owners", rows, headings)


def regrets(study: Study) -> ReportTable | None:
    if not len(rows := study.tables.get("regrets", ())):
        return None
    rows = rows.assign(share=100 * rows["regret_share"]).nlargest(_MOST_ROWS, "share")
    headings = {"owner": "Owner", "seed": "Seed", "share": "Share of profit (%)"}
    headings |= {"regret": "Regret a day", "regret_ci_low": "95 % from", "regret_ci_high": "to"}
    headings |= {"best_deviation": "Best deviation"}
    caption = "Each sampled day is scored on the deviation that did best on the others."
    return frame_table("The largest regrets", rows, headings, caption)


def headline(study: Study) -> list[tuple[str, str, str]]:
    s = study.summary()
    return [
        ("HHI", number(s["hhi"]), "of capacity, 0 to 10,000"),
        ("Lerner index", number(s["lerner"]), "share of the price"),
        ("Overpayment", number(s["overpayment"]), "by consumers"),
        ("Deadweight loss", number(s["deadweight_loss"]), "in true costs"),
    ]


def findings(study: Study) -> Iterator[str]:
    s, rows = study.summary(), study.owners.set_index("owner")
    yield (
        f"The price was {number(s['price'])} per MWh, against {number(s['truthful_price'])} with"
        f" competitive offers on the same {counted(s['days'] - s['warm_up'], 'day')}."
    )
    if len(study.tables.get("outcomes", ())) > 1:
        over = [counted(len(study.runs), "seed")] * (len(study.runs) > 1)
        over += [counted(len(s["starts"]) + 1, "starting belief")] * bool(s["starts"])
        low, high = s["ranges"]["price"].values()
        yield f"Over {' and '.join(over)}, it ranged from {number(low)} to {number(high)}."
    yield from settled_finding(study)
    if abs(paid := s["overpayment"]) > 0.005:
        ends = s["intervals"]["overpayment"]
        span = ""
        if ends["ci_low"] is not None:
            low, high = sorted(np.sign(paid) * end for end in ends.values())
            span = f" (95 % interval: {number(low)} to {number(high)})"
        loss = s["deadweight_loss"]
        yield (
            f"Consumers were {number(abs(paid))} {'worse' if paid > 0 else 'better'} off{span}."
            f" True costs {'rose' if loss >= 0 else 'fell'} by {number(abs(loss))}."
        )
    hours = rows["pivotal_hours"][rows["pivotal_hours"] > 0].sort_values(ascending=False)
    pivotal = [f"{owner} in {number(h)} hour{'s' * (h != 1)}" for owner, h in hours.items()]
    yield (
        f"Pivotal for energy: {listed(pivotal)}." if pivotal else "No owner was pivotal for energy."
    )
    if (rows["regret"] > 0.005).any():
        owner = rows["regret"].idxmax()
        share = rows["regret_share"][owner] if "regret_share" in rows else np.nan
        of_profit = f", {percent(share)} of its profit" if share > 0 else ""
        yield (
            f"{owner} has the most regret: the deviation '{rows['best_deviation'][owner]}' would"
            f" have earned it {number(rows['regret'][owner])} a day more{of_profit}."
        )


POWER = Contents(
    "Market power",
    findings,
    {
        "Effect": (price_against_truthful, power_indices, outcome_range),
        "Structure and conduct": (residual_supply, markups),
        "Owners": (gains, regret, owners, regrets),
        "Learning": (settling,),
    },
    headline,
)
