"""`pair`."""

from pathlib import Path
from typing import Annotated

import typer

from market.core.errors import InputError
from simulation.cli import output
from simulation.cli.common import AsJson, Settings, app

FRONTIER = [step / 10 for step in range(10)]
FIGURES = ("objective", "expected_profit", "cvar", "contract_price")


@app.command()
def pair(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A pairing file.")],
    beta: Annotated[float, typer.Option(help="The weight of CVaR, from 0 to 1.")] = 0.5,
    sweep: Annotated[
        bool, typer.Option("--sweep", help="Add the frontier, for beta from 0 to 0.9.")
    ] = False,
    betas: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="Add the frontier at these betas.")
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Solve one day of a wind producer, alone and paired with demand response."""
    from agents.contracts import single_day
    from scenarios.case.overrides import parse_settings

    swept = _betas(betas) if betas is not None else FRONTIER * sweep
    if not 0 <= beta <= 1:
        raise InputError(f"--beta: must be from 0 to 1, not {beta:g}")
    case = single_day.load_pairing(file, parse_settings(settings or ()))
    found = {each: single_day.pair(case, each) for each in sorted({beta, *swept})}
    notes = list(found[beta].paired.notes)
    if as_json:
        frontier = {"frontier": [found[each].summary() for each in swept]} if swept else {}
        output.print_json(found[beta].summary() | frontier | {"notes": notes})
        return
    rows = [
        (each, name, *(getattr(plan, figure) for figure in FIGURES))
        for each, plans in found.items()
        for name, plan in (("alone", plans.alone), ("paired", plans.paired))
    ]
    output.show_table(("Beta", "", "Objective", "Expected profit", "CVaR", "Contract price"), rows)
    output.show_notes(notes)


def _betas(text: str) -> list[float]:
    try:
        betas = sorted({float(part) for part in text.split(",")})
    except ValueError:
        betas = []
    if not betas or not all(0 <= beta <= 1 for beta in betas):
        raise InputError(f"--betas: must be numbers from 0 to 1, such as 0,0.5,0.9, not '{text}'")
    return betas
