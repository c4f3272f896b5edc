"""Who produced, who held reserve, and what the wind did."""

import numpy as np

from market.core.arrays import Array
from market.core.awards import PRODUCTS
from simulation.reporting.chart import chart
from simulation.reporting.drawing import UNIFIED, ByDay, Panel, Plot, axis, bars, line, row_bars
from simulation.reporting.run_data import RunData, Series, some, total
from simulation.reporting.runs.timeline import hour_axis, shows_periods, whole_run, whole_run_axis
from simulation.reporting.style import ALARM, GREY, INK, PALE, SLATE, faded, number, words

Layer = tuple[str, Array, str]
_THERMAL_SHADES = ("#7a5c45", "#a98467", "#d0b090", "#ee8866")
_MOST_PROVIDERS, _MOST_SCENARIOS = 14, 20
_RESERVE_TITLES = {"up": "Up", "down": "Down", "non_spinning": "Non-spinning"}


def _layers(run: RunData) -> tuple[list[Layer], str]:
    """From the bottom of the stack to its top, and how they were grouped."""
    owners = run.by_owner(run.supplied)
    if owners.keys() <= run.colours.keys():
        order = sorted(owners, key=lambda o: (run.roles[o] != "thermal", -owners[o].sum()))
        layers, told = [(o, owners[o], run.colour(o)) for o in order], "By owner."
    else:
        layers = _by_kind(run)
        told = f"The {len(owners)} suppliers are grouped by kind, and units by their fuel cost."
    for name, column, colour in (
        ("Load shed", "shed_mw", "#000000"),
        ("Spilled", "spilled_mw", "#d5dbe0"),
    ):
        if some(mw := total(run.dispatch(column).values())):
            layers.append((name, mw, colour))
    return layers, told


def _by_kind(run: RunData) -> list[Layer]:
    ledger = run["ledger"]
    fuel = ledger[ledger["item"] == "fuel"].groupby("asset")["amount"].sum().to_dict()
    units = {a: mw for a, mw in run.supplied.items() if run.role.get(a) == "thermal"}
    cost = {
        name: round(fuel.get(name, 0.0) / run.axis.energy_mwh(mw), 1) for name, mw in units.items()
    }
    levels, layers = np.unique(list(cost.values())), []
    for tier, colour in zip(np.array_split(levels, 4), _THERMAL_SHADES, strict=True):
        if len(tier):
            span = " to ".join(dict.fromkeys(map(number, tier[[0, -1]])))
            mw = total(mw for name, mw in units.items() if cost[name] in tier)
            layers.append((f"Units at {span} per MWh", mw, colour))
    kinds: Series = {}
    for name in sorted(run.supplied.keys() - units.keys()):
        kind = run.kind.get(name, "outside the case")
        kinds[kind] = kinds.get(kind, 0) + run.supplied[name]
    order = sorted(kinds, key=lambda kind: (kind != "wind_farms", kind))
    return layers + [(words(k), kinds[k], PALE[n % len(PALE)]) for n, k in enumerate(order)]


def _demand(run: RunData, column: str) -> Array:
    taken = (np.maximum(-mw, 0) for mw in run.dispatch(column).values())
    return np.asarray(total(taken))


@chart("run", "Dispatch over the run")
def dispatch(run: RunData) -> Plot | None:
    if run.days < 2 or not run.supplied:
        return None
    layers, told = _layers(run)
    traces = [
        line(name, *whole_run(run, mw), colour, 0, stackgroup="supply", fillcolor=colour)
        for name, mw, colour in layers
    ]
    traces.append(line("Consumption", *whole_run(run, _demand(run, "actual_mw")), INK, 1.3))
    y = axis("Power (MW)" if shows_periods(run) else "Daily mean power (MW)")
    caption = f"What was produced in real time. {told} Consumption includes charging."
    return Plot([Panel(traces, whole_run_axis(run), y)], caption, height=310, options=UNIFIED)


@chart("run", "Dispatch through the day")
def day_dispatch(run: RunData) -> Plot | None:
    if not run.supplied:
        return None
    hours, (layers, told) = run.hours, _layers(run)
    traces = [bars(name, hours, ByDay(mw), colour) for name, mw, colour in layers]
    for name, column, dash in (
        ("Consumption", "actual", "solid"),
        ("As scheduled", "scheduled", "dot"),
    ):
        demand = ByDay(_demand(run, f"{column}_mw"))
        traces.append(line(name, hours, demand, INK, 1.5, dash, shape="hvh"))
    panel = Panel(traces, hour_axis(run), "Power (MW)")
    caption = f"What was produced in real time. {told} The dotted line is consumption day-ahead."
    return Plot([panel], caption, options=UNIFIED | {"bargap": 0.06})


@chart("run", "Reserve by provider")
def reserve(run: RunData) -> Plot | None:
    held = {p: run.by_owner(run.dispatch(f"{p}_mw")) for p in PRODUCTS}
    means = {p: {o: float(mw.mean()) for o, mw in by.items()} for p, by in held.items()}
    means = {p: by for p, by in means.items() if some(list(by.values()))}
    if not means:
        return None
    sums = {owner: sum(by[owner] for by in means.values()) for owner in held[PRODUCTS[0]]}
    owners = sorted((o for o in sums if some(sums[o])), key=lambda owner: -sums[owner])
    shown, rest = owners[:_MOST_PROVIDERS], owners[_MOST_PROVIDERS:]
    names = shown + [f"{len(rest)} more"] * bool(rest)
    colours = [*map(run.colour, shown), GREY][: len(names)]
    panels, paid = [], run.series("reserve_prices", "product", "price")
    for product, by in means.items():
        mw = [*(by[owner] for owner in shown), sum(by[owner] for owner in rest)][: len(names)]
        held_mw = total(held[product].values())
        price = (paid[product] * held_mw).sum() / held_mw.sum()
        title = f"{_RESERVE_TITLES[product]}: {sum(mw):,.1f} MW at {price:,.2f}"
        panels.append(Panel([row_bars("", mw, colours)], "Mean reserve held (MW)", names, title))
    caption = "Headings give the mean held, and its mean clearing price in money per MW and hour."
    return Plot(panels, caption, columns=3, same_scale="x")


@chart("run", "Wind: forecast, scenarios and outcome", half=True)
def wind(run: RunData) -> Plot | None:
    actual_mw, hours = run.wind("actual_mw"), run.hours
    if not some(actual_mw) and not some(run.wind("forecast_mw")):
        return None
    paths = list(run.series("scenarios", "scenario", "wind_mw").values())
    chances = list(run.series("scenarios", "scenario", "probability").values())
    drawn = [np.where(p > 0, mw, np.nan) for mw, p in zip(paths, chances, strict=True)]
    traces = [
        line("Scenarios", hours, ByDay(mw), faded(SLATE, 0.45), 1, hoverinfo="skip")
        for mw in drawn[: _MOST_SCENARIOS * (len(drawn) > 1)]
    ]
    traces.append(line("Forecast", hours, ByDay(run.wind("forecast_mw")), INK, 2, "dash"))
    traces.append(line("Outcome", hours, ByDay(actual_mw), ALARM, 2.5))
    caption = "Summed over all farms. The outcome is what was available, before spilling."
    if len(paths) > _MOST_SCENARIOS:
        caption += f" The first {_MOST_SCENARIOS} of {len(paths)} scenarios are drawn."
    panel = Panel(traces, hour_axis(run), axis("Wind power (MW)", rangemode="tozero"))
    return Plot([panel], caption, height=240, options=UNIFIED)
