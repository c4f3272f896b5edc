"""The report of `frontier`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simulation.reporting.chart import Contents, ReportTable, chart, frame_table
from simulation.reporting.drawing import JOINED, Panel, Plot, axis, count_axis, dots, line
from simulation.reporting.style import COLOURS, INK, counted, faded, number, percent
from simulation.results.study import Study


def _frontiers(study: Study) -> tuple[list[tuple[str, Any, str]], str]:
    """Each drawn frontier's label, points and colour, and what was left out."""
    found = [rows for _, rows in study.points.groupby("frontier")]
    drawn = [
        (rows["label"].iloc[0] if len(found) > 1 else "", rows, colour)
        for rows, colour in zip(found, COLOURS, strict=False)
    ]
    return drawn, f" The first {len(drawn)} of {len(found)} are drawn." * (len(found) > len(drawn))


@chart("frontier", "Expected cost against risk")
def efficient_frontier(study: Study) -> Plot:
    (drawn, told), traces = _frontiers(study), []
    for label, rows, colour in drawn:
        x, y = rows["expected_cost"], rows["cvar"]
        names = {"text": [str(point) for point in rows["point"]], "textposition": "top right"}
        mode = "lines+markers+text" if len(rows) * len(drawn) <= 25 else "lines+markers"
        traces.append(line(label, x, y, colour, 1.2, "dot", mode=mode, cliponaxis=False, **names))
    panel = Panel(traces, "Expected cost (money)", "CVaR of cost (money)")
    caption = "Each point is a schedule. The dotted lines between them only guide the eye."
    return Plot([panel], caption + told, 340)


@chart("frontier", "Distribution of cost")
def cost_distributions(study: Study) -> Plot:
    (drawn, told), panels = _frontiers(study), []
    for label, rows, colour in drawn:
        costs = study.scenario_costs[study.scenario_costs["frontier"] == rows["frontier"].iloc[0]]
        sizes = 4 + 16 * np.sqrt(costs["probability"] / costs["probability"].max()).to_numpy()
        chances = [f"Probability {percent(p)}" for p in costs["probability"]]
        traces = [
            dots("Scenario", costs["point"], costs["cost"], faded(colour, 0.45), sizes)
            | {"hovertext": chances, "showlegend": False},
            line("Expected cost", rows["point"], rows["expected_cost"], INK),
            line("CVaR", rows["point"], rows["cvar"], INK, 1.5, "dash"),
        ]
        x = count_axis("Point on the frontier", len(rows))
        panels.append(Panel(traces, x, "Cost (money)", label))
    caption = "Each circle is a scenario's cost, and is larger if the scenario is likelier."
    return Plot(panels, caption + told, 260, columns=2, same_scale="y")


@chart("frontier", "Reserve and energy along the frontier")
def frontier_reserve(study: Study) -> Plot:
    (drawn, told), panels = _frontiers(study), []
    for column, title, unit in (
        ("up_reserve_mwh", "Up reserve", "MW × hours"),
        ("demand_up_reserve_mwh", "Up reserve from demand", "MW × hours"),
        ("down_reserve_mwh", "Down reserve", "MW × hours"),
        ("non_spinning_reserve_mwh", "Non-spinning reserve", "MW × hours"),
        ("spilled_mwh", "Expected spillage", "MWh"),
        ("shed_mwh", "Expected shedding", "MWh"),
    ):
        traces = [
            line(label, rows["point"], rows[column], colour) | JOINED
            for label, rows, colour in drawn
        ]
        x = count_axis("Point on the frontier", study.points["point"].max())
        if (study.points[column] > 1e-3).any():
            panels.append(Panel(traces, x, axis(unit, rangemode="tozero"), title))
    caption = f"Point 0 has the least expected cost, and the last the least CVaR.{told}"
    return Plot(panels, caption, 170, columns=2 if len(panels) == 4 else 3)


def points(study: Study) -> ReportTable:
    headings = {"label": "Frontier", "point": "Point", "expected_cost": "Expected cost"}
    headings |= {"cvar": "CVaR", "cost_std": "Standard deviation", "reserve_cost": "Reserve cost"}
    rows = study.points.assign(gap=100 * study.points["gap"])
    return frame_table("Points", rows, headings | {"gap": "Proven gap (%)"})


def findings(study: Study) -> Iterator[str]:
    for label, rows, _ in _frontiers(study)[0]:
        first, last, where = rows.iloc[0], rows.iloc[-1], f"With {label}, t" if label else "T"
        cost, cvar = first["expected_cost"], first["cvar"]
        if len(rows) == 1:
            yield (
                f"{where}here is no trade-off: one schedule has both the least expected cost,"
                f" {number(cost)}, and the least CVaR, {number(cvar)}."
            )
            continue
        yield (
            f"{where}he cheapest schedule has an expected cost of {number(cost)} and a CVaR of"
            f" {number(cvar)}. The safest lowers CVaR by {number(cvar - last['cvar'])} and costs"
            f" {number(last['expected_cost'] - cost)} more on average."
        )
    found, gap = counted(len(study.points), "point"), percent(study.points["gap"].max())
    yield f"The worst proven gap among the {found} is {gap}."


FRONTIER = Contents(
    "Cost against risk",
    findings,
    {"Frontier": (efficient_frontier, cost_distributions), "Schedules": (frontier_reserve, points)},
)
