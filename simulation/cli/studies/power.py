"""`power`."""

from functools import partial
from typing import Annotated

import typer

import simulation
from simulation.cli import common, output
from simulation.cli.common import CaseName, Days, Plugins, Seed, Settings
from simulation.cli.studies.command import Asked, Seeds, WarmUp, study_command
from simulation.studies.measures.names import HEADINGS

PARTS = {
    "Structure: the least residual supply index, and hours as a pivotal supplier": {
        "capacity_mw": "MW",
        "min_rsi": "Energy",
        "pivotal_hours": "hours",
        "min_reserve_rsi": "Reserve",
        "reserve_pivotal_hours": "hours",
        "min_line_rsi": "Behind lines",
        "line_pivotal_hours": "hours",
    },
    "Conduct": {
        "markup": "Markup",
        "reserve_margin": "Reserve margin",
        "withheld_mwh": "Withheld MWh",
        "priced_out_mwh": "Priced out MWh",
    },
    "Gain over the competitive run, and regret": {
        "profit": "Profit",
        "end_of_run": "At the end",
        "gain": "Gain",
        "regret": "Regret a day",
        "best_deviation": "Best deviation",
    },
}


@study_command
def power(
    case: CaseName,
    days: Days = None,
    seeds: Seeds = 1,
    seed: Seed = None,
    warm_up: WarmUp = None,
    regret_days: Annotated[
        int | None,
        typer.Option(min=0, help="Days sampled for regret: 5 in an auction, else 1; 0 for none."),
    ] = None,
    grid: Annotated[
        int | None, typer.Option(min=1, help="Steps of each deviation: 10 in an auction, else 2.")
    ] = None,
    settings: Settings = None,
    plugins: Plugins = None,
) -> Asked:
    """Measure market power: structure, conduct, effect and regret."""
    loaded = common.open_case(case, settings, plugins, days=days, seed=seed)
    asked = partial(
        simulation.power,
        loaded,
        seeds=seeds,
        warm_up=warm_up or 0,
        regret_days=regret_days,
        grid=grid,
    )
    return Asked(asked, _show, loaded.name)


def _show(study: "simulation.Study") -> None:
    s = study.summary()
    output.say(f"{s['name']}: {s['days'] - s['warm_up']} days, means over {s['seeds']} seed(s)\n")
    rows = [(HEADINGS[key], s[key], *ends.values()) for key, ends in s["intervals"].items()]
    plain = {
        "price": "Price",
        "truthful_price": "Competitive price",
        "hhi": "HHI of capacity",
        "interventions": "Interventions",
    }
    rows += [(text, s[key], None, None) for key, text in plain.items()]
    output.show_table(("Measure", "Value", "95% from", "to"), rows)
    for title, headings in PARTS.items():
        output.say(f"\n{title}")
        output.show_frame(study.owners, {"owner": "Owner"} | headings)
