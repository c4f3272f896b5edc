"""`sweep`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from simulation.cli import common, output
from simulation.cli.common import CaseName, Days, Plugins, Seed, Settings
from simulation.cli.studies import Asked, Seeds, WarmUp, study_command

if TYPE_CHECKING:
    from simulation.results.study import Study


@study_command
def sweep(
    case: CaseName,
    vary: Annotated[
        list[str], typer.Option(metavar="PATH=A,B", help="A field and its values. Repeat to cross.")
    ],
    seeds: Seeds = 1,
    days: Days = None,
    seed: Seed = None,
    warm_up: WarmUp = 0,
    power: Annotated[
        bool, typer.Option("--power", help="Also measure the effect against truthful offers.")
    ] = False,
    settings: Settings = None,
    plugins: Plugins = None,
) -> Asked:
    """Run every combination of some fields' values, into one table."""
    from simulation.studies.engine.options import parse_vary
    from simulation.studies.sweep.study import sweep as study

    loaded = common.open_case(case, settings, plugins, days=days, seed=seed)
    asked = partial(study, loaded, parse_vary(vary), seeds, warm_up=warm_up, power=power)
    return Asked(asked, _show, loaded.name)


def _show(study: "Study") -> None:
    s, rows = study.summary(), study.rows
    fields = {path: path for path in s["vary"]}

    def bounds(measure: str) -> dict[str, str]:
        return (
            {f"{measure}_ci_low": "95% from", f"{measure}_ci_high": "to"} if s["seeds"] > 1 else {}
        )

    output.say(f"{s['name']}: totals over a run, as means over {s['seeds']} seed(s)")
    costs = {"total_cost": "Total cost"} | bounds("total_cost")
    output.show_frame(
        rows,
        fields
        | costs
        | {"mean_price": "Price", "shed_mwh": "Shed MWh", "spilled_mwh": "Spilled MWh"},
    )
    if "lerner" in rows:
        effects = {"lerner": "Lerner", "overpayment": "Overpayment"} | bounds("overpayment")
        output.say("")
        output.show_frame(rows, fields | effects | {"deadweight_loss": "Deadweight loss"})
