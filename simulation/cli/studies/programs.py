"""`programs`."""

from functools import partial
from typing import Annotated, Any

import typer

import simulation
from market.core.errors import InputError
from simulation.cli import common, output
from simulation.cli.common import CaseName, Plugins, Settings
from simulation.cli.rank import Weights, parse_weights
from simulation.cli.studies.command import Asked, study_command


@study_command
def programs(
    case: CaseName,
    weights: Weights = None,
    only: Annotated[str | None, typer.Option(metavar="A,B", help="Only these programs.")] = None,
    portfolio: Annotated[
        str | None, typer.Option(metavar="FILE", help="Take `programs` from this file or case.")
    ] = None,
    sensitivity: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FACTOR[=A,B]", help="elasticity, participation, wind or lines. Repeatable."
        ),
    ] = None,
    so2: Annotated[float, typer.Option(help="Pounds for each unit of running cost.")] = 0.2,
    nox: Annotated[float, typer.Option(help="Pounds for each unit of running cost.")] = 0.5,
    settings: Settings = None,
    plugins: Plugins = None,
) -> Asked:
    """Clear a day under each demand-response program; rank by cost, emission and ramp need."""
    from scenarios.case.overrides import parse_settings
    from simulation.cases import load_case
    from simulation.studies.engine.options import split

    common.load_plugins(plugins)
    loaded = load_case(case, _borrowed(portfolio) | parse_settings(settings or ()))
    asked = partial(
        simulation.programs,
        loaded,
        parse_weights(weights),
        only=split(only, ",") if only else None,
        sensitivity=_factors(sensitivity or []),
        so2=so2,
        nox=nox,
    )
    return Asked(asked, _show, loaded.name)


def _show(study: "simulation.Study") -> None:
    s = study.summary()
    headings = {"rank": "Rank", "name": "Program", "score": "Score", "operation_cost": "Cost"}
    headings |= {"emission": "Emission lb", "ramp_need": "Ramp MW", "drpb": "DRPB", "drsw": "DRSW"}
    output.show_frame(study.rows.sort_values("rank", kind="stable"), headings, s["name"])
    if s["weights"]:
        weights = zip(s["criteria"], s["weights"], strict=True)
        output.say(f"Weights: {', '.join(f'{name} {weight:.4f}' for name, weight in weights)}")
        output.say(f"Worst proven gap: {study.rows['gap'].max():.3%}")
    if s["baseline"]:
        output.say(f"Cost with no program: {s['baseline']['operation_cost']:,.0f}")
    for factor, spread in study.spread.groupby("factor"):
        output.say(f"\nSensitivity to {factor}, least first")
        output.show_frame(spread, {"rank": "Rank", "name": "Program", "cost_std": "SD of cost"})


def _borrowed(portfolio: str | None) -> dict[str, Any]:
    from scenarios.case.loading import find_case
    from scenarios.readers import load_yaml

    if portfolio is None:
        return {}
    data = load_yaml(find_case(portfolio))
    listed = data.get("programs") if isinstance(data, dict) else data
    if not isinstance(listed, list):
        raise InputError(f"--portfolio {portfolio}: has no list of `programs`")
    return {"programs": listed}


def _factors(texts: list[str]) -> dict[str, list[float] | None]:
    factors: dict[str, list[float] | None] = {}
    for text in texts:
        names, given, values = text.partition("=")
        try:
            listed = [float(value) for value in values.split(",")] if given else None
        except ValueError:
            raise InputError(f"--sensitivity {text}: write numbers, as in wind=0.5,1,1.5") from None
        for name in map(str.strip, names.split(",")):
            if name in factors:
                raise InputError(f"--sensitivity {name}: is given twice; list its values at once")
            factors[name] = listed
    return factors
