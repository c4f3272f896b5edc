"""`calibrate`."""

from functools import partial
from typing import Annotated

import typer

import simulation
from simulation.cli import common, output
from simulation.cli.common import CaseName, Plugins, Settings
from simulation.cli.studies.backtest import Column, Prices, Reading, Timezone, price_settings
from simulation.cli.studies.command import Asked, study_command

Span = Annotated[
    int | None, typer.Option(min=1, help="Days to use; by default all with inputs and prices.")
]
LeaveOut = Annotated[float, typer.Option(help="The share of weeks that only scores the fit.")]
Keep = Annotated[
    list[str] | None,
    typer.Option(metavar="PATTERN", help="Parameters that stay as they are: 'neighbours.*'."),
]
Rounds = Annotated[int, typer.Option(min=1, help="Searches, each followed by a whole run.")]


@study_command
def calibrate(
    case: CaseName,
    prices: Prices,
    column: Column = None,
    timezone: Timezone = None,
    reading: Reading = None,
    days: Span = None,
    leave_out: LeaveOut = 0.2,
    keep: Keep = None,
    rounds: Rounds = 2,
    settings: Settings = None,
    plugins: Plugins = None,
) -> Asked:
    """Fit a case to a real market's prices, and write it as case.yaml in the study's folder."""
    loaded = common.open_case(case, settings, plugins)
    real = (price_settings(prices, reading), column, timezone)
    asked = partial(simulation.calibrate, loaded, *real, days, leave_out, keep or (), rounds)
    return Asked(asked, _show, loaded.name)


def _show(study: "simulation.Study") -> None:
    columns = ("name", "meaning", "before", "after", "least", "most")
    output.show_frame(study.parameters, {key: key.title() for key in columns}, "Parameters")
    errors = {"weeks": "Weeks", "case": "Case", "hours": "Hours", "mae": "MAE", "rmse": "RMSE"}
    errors |= {"correlation": "Corr.", "bias": "Bias"}
    output.show_frame(study.errors, errors, "Errors through the whole daily loop")
    output.say(f"The fitted case: {study.folder}/case.yaml")
