"""The report of `pair`."""

from collections.abc import Iterator, Sequence
from typing import Any

from simulation.reporting.chart import Contents, chart
from simulation.reporting.drawing import JOINED, Panel, Plot, line
from simulation.reporting.style import colours_of, number


@chart("pair", "Expected profit against risk, alone and paired")
def pair_frontier(pairings: Sequence[Any]) -> Plot:
    ordered, traces = sorted(pairings, key=lambda each: each.beta), []
    for name, colour in colours_of(("alone", "paired")).items():
        plans = [getattr(each, name) for each in ordered]
        x, y = [plan.cvar for plan in plans], [plan.expected_profit for plan in plans]
        betas = [f"beta {each.beta:g}" for each in ordered]
        traces.append(line(name.capitalize(), x, y, colour, hovertext=betas) | JOINED)
    panel = Panel(traces, "CVaR of profit (money)", "Expected profit (money)")
    return Plot([panel], "Each point is a weight of CVaR. Up and to the right is better.", 340)


def findings(pairings: Sequence[Any]) -> Iterator[str]:
    ordered = sorted(pairings, key=lambda each: each.beta)
    for each in ordered[:: max(1, len(ordered) - 1)]:
        gain = number(each.paired.objective - each.alone.objective)
        yield f"At beta {each.beta:g}, pairing adds {gain} to the producer's objective."


PAIR = Contents("Wind and demand response", findings, {"Frontier": (pair_frontier,)})
