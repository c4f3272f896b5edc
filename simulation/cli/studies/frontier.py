"""`frontier`."""

from functools import partial
from typing import Annotated

import typer

import simulation
from simulation.cli import common, output
from simulation.cli.common import CaseName, Plugins, Settings
from simulation.cli.studies.command import Asked, study_command


@study_command
def frontier(
    case: CaseName,
    points: Annotated[int, typer.Option(help="How many points, with the two ends.")] = 11,
    method: Annotated[str, typer.Option(help="augmecon or weighted.")] = "augmecon",
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH=A,B", help="A frontier for each value. Repeat to cross."),
    ] = None,
    settings: Settings = None,
    plugins: Plugins = None,
) -> Asked:
    """Trace the first day's expected cost against its CVaR."""
    from simulation.studies.engine.options import parse_vary

    loaded = common.open_case(case, settings, plugins)
    asked = partial(simulation.frontier, loaded, points, method, parse_vary(vary or ()))
    return Asked(asked, _show, loaded.name)


def _show(study: "simulation.Study") -> None:
    costs = {"expected_cost": "Exp. cost", "cvar": "CVaR"}
    headings = costs | {"value_at_risk": "VaR", "up_reserve_mwh": "Up MWh"}
    headings |= {"down_reserve_mwh": "Down MWh", "spilled_mwh": "Spilled MWh", "gap": "Gap %"}
    for (_, label), points in study.points.groupby(["frontier", "label"]):
        output.show_frame(points.assign(gap=100 * points["gap"]), headings, f"{label}")
    if len(study.frontiers) > 1:
        headings = {"label": "Frontier"} | costs | {"distance": "From the first"}
        output.show_frame(study.frontiers, headings, "Centroids")
