"""Why the price of demand-response contracts is what it is, and why it moves."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from scenarios.case.contracts import Contracts
from simulation.reporting.chart import chart
from simulation.reporting.drawing import UNIFIED, Panel, Plot, bars, line
from simulation.reporting.run_data import RunData
from simulation.reporting.runs.timeline import day_axis
from simulation.reporting.style import INK, PALE, PRICE, percent

_REASONS = {
    "Aggregators' costs": "the aggregators' costs",
    "Imbalance avoided": "the imbalance cost that the farms expected to avoid",
    "Competition": "competition between aggregators",
    "Learning": "what the two sides learned from their gains",
    "The rule": "the contract rule's own choice",
}
_CENT = 0.005
_LEAST_SHARE = 0.005


def price_parts(run: RunData) -> Any:
    """By day, parts that add up to the mean price of the volume newly contracted.

    Without rivals or learning, a price is a mean of floor and ceiling, weighted by `seller_power`.
    """
    table = run["contracts"].dropna(subset="rival")
    settings = Contracts(**run.case.get("contracts", {}))
    power = 0.0 if settings.rule == "floor" else settings.seller_power
    parts = pd.DataFrame({"Aggregators' costs": (1 - power) * table["floor"]})
    parts["Imbalance avoided"] = power * table["ceiling"]
    if settings.rule == "adaptive":
        parts["Competition"] = power * (table["rival"] - table["ceiling"])
    rest = {"adaptive": "Learning", "nash": "Competition", "auction": "Competition"}
    parts[rest.get(settings.rule, "The rule")] = table["price"] - parts.sum(axis=1)
    volume_mwh, days = table["volume_mwh"], table["day"]
    money = parts.mul(volume_mwh, axis=0).groupby(days).sum()
    daily = money.div(volume_mwh.groupby(days).sum(), axis=0)
    return daily.loc[:, daily.abs().max() > _CENT]


def findings(run: RunData) -> Iterator[str]:
    if run["contracts"].empty:
        return
    price = (parts := price_parts(run)).sum(axis=1)
    if len(price) < 3 or price.max() - price.min() < 2 * _CENT:
        return
    shares = (parts.apply(price.cov) / price.var()).sort_values(ascending=False)
    yield (
        f"The daily price of new contracts with aggregators ran from {price.min():,.2f} to"
        f" {price.max():,.2f}. By their shares of its variance, it moved with"
        f" {_listed(shares[shares > _LEAST_SHARE])}."
    )
    if len(against := shares[shares < -_LEAST_SHARE]):
        yield f"It was steadied by {_listed(against)}."


def _listed(shares: Any) -> str:
    *others, last = (f"{_REASONS[name]} ({percent(share)})" for name, share in shares.items())
    return f"{', '.join(others)} and {last}" if others else last


@chart("run", "What makes up the contract price")
def contract_price_parts(run: RunData) -> Plot | None:
    if run["contracts"].empty or (parts := price_parts(run)).empty:
        return None
    colours = dict(zip(_REASONS, PALE, strict=False))
    traces = [bars(name, parts.index, parts[name], colours[name]) for name in parts]
    traces.append(line("Price", parts.index, parts.sum(axis=1), INK, 1.5))
    caption = (
        "Means over the volume newly contracted each day. The first two parts are the floor and"
        " the ceiling, each at its weight in the bargain. Competition lowers the price by what a"
        " farm could get from other aggregators."
    )
    panel = Panel(traces, day_axis(run), PRICE, rules=[("y", 0)])
    return Plot([panel], caption, 230, options=UNIFIED)
