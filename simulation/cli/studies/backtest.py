"""`backtest`."""

from functools import partial
from typing import Annotated

import typer

import simulation
from market.core.errors import InputError
from simulation.cli import common, output
from simulation.cli.common import CaseName, Days, Plugins, Seed, Settings
from simulation.cli.studies.command import Asked, study_command

Prices = Annotated[
    str, typer.Option(metavar="FILE", help="Real day-ahead prices: a file, or a folder of them.")
]
Column = Annotated[
    str | None, typer.Option(metavar="C", help="The prices' header, or a position such as '#3'.")
]
Timezone = Annotated[
    str | None, typer.Option(metavar="Z", help="The zone of times that name none; by default UTC.")
]
Reading = Annotated[
    list[str] | None,
    typer.Option("--read", metavar="SETTING=VALUE", help="How to read the file: where.area=DK1."),
]


@study_command
def backtest(
    case: CaseName,
    prices: Prices,
    column: Column = None,
    timezone: Timezone = None,
    reading: Reading = None,
    bus: Annotated[str | None, typer.Option(help="Score this bus, not the mean of all.")] = None,
    days: Days = None,
    seed: Seed = None,
    settings: Settings = None,
    plugins: Plugins = None,
) -> Asked:
    """Score a case's day-ahead prices against those of a real market."""
    loaded = common.open_case(case, settings, plugins)
    file = price_settings(prices, reading)
    asked = partial(simulation.backtest, loaded, file, column, timezone, days, seed, bus)
    return Asked(asked, _show, loaded.name)


def price_settings(file: str, reading: list[str] | None) -> dict[str, object]:
    """The settings of a series. Values stay text, so that a comma or a name such as NO is one."""
    where: dict[str, str] = {}
    settings: dict[str, object] = {"file": file, "where": where}
    for text in reading or ():
        key, found, value = text.partition("=")
        if not found or key == "where":
            raise InputError(f"--read {text}: write it like decimal=, or where.area=DK1")
        if key.startswith("where."):
            where[key.removeprefix("where.")] = value
        else:
            settings[key.replace("-", "_")] = value
    return settings


def _show(study: "simulation.Study") -> None:
    from simulation.studies.backtest.tables import BASELINES

    errors = {
        "hours": "Hours",
        "mae": "MAE",
        "rmse": "RMSE",
        "correlation": "Corr.",
        "bias": "Bias",
    }
    summary = study.summary()
    rows = [["The case", *(summary[key] for key in errors), None]]
    for row in summary["baselines"]:
        rows.append([BASELINES[row["baseline"]], *(row[key] for key in (*errors, "case_mae"))])
    output.show_table(["Prices", *errors.values(), "Case's MAE"], rows)
    for key in ("month", "hour", "band"):
        title = f"By {'real price' if key == 'band' else key}"
        output.show_frame(study[f"by_{key}"], {key: key.title()} | errors, title)
    negative = summary["negative_hours"]
    output.say(
        f"Of {negative['real']:,g} hours with a negative price, the case has"
        f" {negative['matched']:,g}; it has {negative['false']:,g} others."
    )
