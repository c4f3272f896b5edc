"""How learners' bids moved, and whether they have settled."""

from collections.abc import Iterator
from typing import Any

from simulation.reporting.chart import chart
from simulation.reporting.drawing import Panel, Plot, dots, line
from simulation.reporting.run_data import RunData, total
from simulation.reporting.runs.timeline import day_axis
from simulation.reporting.style import INK, PRICE, faded, number, words
from simulation.results.settling.verdict import MARKET

_MOST_LEVERS, _MOST_TOLD = 12, 3
_LEVER_UNITS = {"markup": "Share of cost", "withholding": "Share of capacity"}
_LEVER_UNITS |= {"adder": "Money/MWh", "process_adder": "Money/MW/h", "quantile": "Quantile"}
_LEVER_UNITS |= {"reserve_markup": "Share of cost", "reserve_adder": "Money/MW/h"}
_LEVER_UNITS |= dict.fromkeys(("contract_share", "day_ahead_share"), "Share of pool")
_LEVER_UNITS |= {"offer_less_forecast": "MWh a day"}
_NO_LEVERS = ("peak_adder", "reward", "search_gap", "_mwh", "_price", "_plan_cost")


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
            traces.append(dots("Chosen", chosen.index, chosen, faded(colour, 0.45), 5) | quiet)
        if believed is not None:
            traces.append(
                line("Thought best", believed.index, believed, colour, shape="hv") | quiet
            )
        unit = _LEVER_UNITS.get(lever, "As recorded")
        title = f"{owner}: {words(lever).lower()}"
        panels.append(Panel(traces, day_axis(run), unit, title))
    caption = "Dots are each day's choice. A line is what the learner then thought best."
    if len(found) > _MOST_LEVERS:
        caption += f" {_MOST_LEVERS} of {len(found)} are shown; the table learning has all."
    return Plot(panels, caption, height=125, columns=2 if len(panels) in (2, 4) else 3)


def reasons(run: RunData) -> Iterator[str]:
    """What firms and factories came to ask, from the first third of the run to the last."""
    rows, third = run["learning"], run.days // 3
    if not third or rows.empty:
        return
    early, late = (
        rows[days].groupby(["owner", "name"])["value"].mean()
        for days in (rows["day"] < third, rows["day"] >= run.days - third)
    )
    firms = [owner for owner, name in late.index if name == "peak_adder"]
    for firm in sorted(firms, key=lambda owner: -late[owner, "peak_adder"])[:_MOST_TOLD]:
        peak, low = (f"{late[firm, name]:,.1f}" for name in ("peak_adder", "off_peak_adder"))
        yield (
            f"{firm} came to ask {peak} above cost in the hours of most net load, and {low} in"
            " those of least."
        )
    if firms:
        yield (
            "Such a firm raises a block where its rivals' published curves leave it able to set the"
            " price for all that it sells."
        )
    for owner in [owner for owner, name in late.index if name == "process_adder"][:_MOST_TOLD]:
        held = [mw for name, mw in run.dispatch("up_mw").items() if run.owner.get(name) == owner]
        if held and (owner, "process_adder") in early:
            mwh = run.axis.period_h * total(held).sum(axis=1)
            asks = [f"{each[owner, 'process_adder']:,.1f}" for each in (early, late)]
            yield (
                f"{owner} learned from its daily gains what to ask for reserve: from {asks[0]}"
                f" above cost to {asks[1]}. The operator bought {number(mwh[:third].mean())} MWh a"
                f" day of its up reserve at first, and {number(mwh[-third:].mean())} at the end."
            )


def settling(run: RunData) -> Iterator[str]:
    if (found := run.run.settling()) is None:
        return
    later = run.summary["settling"]
    price = f"the day-ahead price has averaged {number(later['mean_price'])}"
    if found.settled:
        yield f"The learners' behaviour has settled since day {found.since_day}, and {price} since."
    else:
        yield f"T{found.warning()[1:]}. These figures may show a passing state."


@chart("run", "Has behaviour settled?")
def settled_behaviour(run: RunData) -> Plot | None:
    if (found := run.run.settling()) is None:
        return None
    rows, panels = run["behaviour"], []
    rules = [("x", found.warm_up)] * (found.warm_up > 0)
    for measure, title in (("price", "Day-ahead price"), ("margin", "Offer above true cost")):
        own = rows[rows["measure"] == measure]
        daily, traces = own.pivot(index="day", columns="owner", values="value"), []
        for owner in daily.mean().abs().nlargest(_MOST_LEVERS).index:
            colour, week = INK if owner == MARKET else run.colour(owner), daily[owner].rolling(7, 1)
            traces.append(dots("", daily.index, daily[owner], faded(colour, 0.35), 4))
            traces.append(line(owner, daily.index, week.mean(), colour))
        panels += [Panel(traces, day_axis(run), PRICE, title, rules)] * bool(traces)
    caption = "Dots are days, and lines are means of the last seven."
    if rules:
        since = "it has settled" if found.settled else "it is not known to have settled even"
        caption += f" The test allows for the weather, and {since} from the dashed line on."
    return Plot(panels, caption, height=190, columns=2)
