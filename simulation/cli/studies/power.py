"""`power`."""

from functools import partial
from typing import Annotated

import typer

import simulation
from simulation.cli import common, output
from simulation.cli.common import CaseName, Days, Plugins, Seed, Settings
from simulation.cli.simulate import AgentsFrom, Freeze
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
    "Gain over the competitive run": {
        "profit": "Profit",
        "end_of_run": "At the end",
        "gain": "Gain",
    },
    "Regret": {
        "regret": "A day",
        "regret_percent": "% of profit",
        "best_deviation": "Best deviation",
    },
}
COVER = {
    "Structure, net of forward cover": {
        "cover_mwh": "Sold forward MWh",
        "min_net_rsi": "Energy",
        "net_pivotal_hours": "hours",
    }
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
        typer.Option(min=0, help="Days sampled for regret: 10 in an auction, else 2; 0 for none."),
    ] = None,
    grid: Annotated[
        int | None, typer.Option(min=1, help="Steps of each deviation: 10 in an auction, else 2.")
    ] = None,
    starts: Annotated[
        int | None,
        typer.Option(min=0, help="Starting beliefs to try, timid to bold: 3; 0 for none."),
    ] = None,
    agents_from: AgentsFrom = None,
    freeze: Freeze = False,
    settings: Settings = None,
    plugins: Plugins = None,
) -> Asked:
    """Measure market power: structure, conduct, effect and regret."""
    loaded = common.open_case(case, settings, plugins, days=days, seed=seed)
    asked = partial(
        simulation.power,
        loaded,
        seeds=seeds,
        warm_up=warm_up,
        starts=starts,
        agents_from=agents_from,
        freeze=freeze,
        regret_days=regret_days,
        grid=grid,
    )
    return Asked(asked, _show, loaded.name)


def _show(study: "simulation.Study") -> None:
    s, owners = study.summary(), study.owners
    counted = f"{s['days'] - s['warm_up']} days" + f" from day {s['warm_up']}" * (s["warm_up"] > 0)
    output.say(f"{s['name']}: {counted}, means over {s['seeds']} seed(s)\n")
    names = {key: HEADINGS[key] for key in s["intervals"]} | {
        "price": "Price",
        "truthful_price": "Competitive price",
        "hhi": "HHI of capacity",
        "interventions": "Interventions",
    }
    rows = [
        (text, s[key], *map(s["intervals"].get(key, {}).get, ("ci_low", "ci_high")))
        + tuple(map(s["ranges"].get(key, {}).get, ("low", "high")))
        for key, text in names.items()
    ]
    output.show_table(("Measure", "Value", "95% from", "to", "Lowest run", "Highest run"), rows)
    if s["starts"]:
        output.say(f"The range takes in {len(s['starts'])} other starting belief(s) on each seed.")
    parts = PARTS | (COVER if owners["cover_mwh"].any() else {})
    parts = {
        title: part for title, part in parts.items() if s["regret_days"] or "regret" not in part
    }
    owners = owners.assign(regret_percent=(100 * owners["regret_share"]).round(1))
    for title, headings in parts.items():
        output.say(f"\n{title}")
        output.show_frame(owners, {"owner": "Owner"} | headings)
