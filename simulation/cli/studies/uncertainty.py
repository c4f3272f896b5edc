"""`uncertainty`."""

from functools import partial
from typing import Annotated

import typer

import simulation
from market.core.errors import InputError
from simulation.cli import common, output
from simulation.cli.common import CaseName, Plugins, Settings
from simulation.cli.studies.command import Asked, study_command


@study_command
def uncertainty(
    case: CaseName,
    scenarios: Annotated[
        str, typer.Option(metavar="A,B", help="The sizes of scenario set to try.")
    ] = "2,5,10",
    repeats: Annotated[int, typer.Option(help="Sets of each size; 0 skips them.")] = 3,
    test_scenarios: Annotated[int, typer.Option(help="Fresh draws to try each plan on.")] = 50,
    settings: Settings = None,
    plugins: Plugins = None,
) -> Asked:
    """Measure what uncertainty costs on the first day, and how many scenarios are enough."""
    try:
        counts = [int(count) for count in scenarios.split(",")]
    except ValueError:
        raise InputError(f"--scenarios {scenarios}: write whole numbers, such as 2,5,10") from None
    loaded = common.open_case(case, settings, plugins)
    asked = partial(simulation.uncertainty, loaded, counts, repeats, test_scenarios)
    return Asked(asked, _show, loaded.name)


def _show(study: "simulation.Study") -> None:
    s, plans = study.summary(), study.plans
    if len(plans):
        headings = {"plan": "Plan", "expected_cost": "Expected cost", "shed_mwh": "Shed MWh"}
        output.show_frame(
            plans.assign(gap=100 * plans["gap"]), headings | {"gap": "Gap %"}, s["name"]
        )
        output.say(f"Value of perfect information: {s['value_of_perfect_information']:,.0f}")
        output.say(f"Value of the stochastic solution: {s['value_of_stochastic_solution']:,.0f}")
    if len(study.stability):
        headings = {"scenarios": "Scenarios", "in_sample_mean": "In sample", "in_sample_std": "SD"}
        headings |= {"out_of_sample_mean": "Out of sample", "out_of_sample_std": "SD"}
        output.show_frame(study.stability, headings, "Expected cost over the sets")
