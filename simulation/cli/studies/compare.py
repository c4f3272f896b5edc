"""`compare`."""

from functools import partial
from typing import Annotated, Any

import typer

import simulation
from market.core.errors import InputError
from simulation.cli import common, output
from simulation.cli.common import CaseName, Days, Plugins, Seed, Settings
from simulation.cli.studies.command import Asked, Seeds, WarmUp, study_command
from simulation.studies.measures.names import HEADINGS

INTERVAL = {"difference": "Difference", "ci_low": "95% from", "ci_high": "to"}


@study_command
def compare(
    case: CaseName,
    agent: Annotated[str, typer.Option(metavar="OWNER", help="Whose strategy changes.")],
    strategies: Annotated[
        str, typer.Option(metavar="A,B", help="Names, with any parameters: markup:markup=0.2.")
    ],
    seeds: Seeds = 5,
    days: Days = None,
    seed: Seed = None,
    warm_up: WarmUp = None,
    alpha: Annotated[float, typer.Option(help="CVaR is the mean of the worst 1 - alpha.")] = 0.95,
    rival: Annotated[
        str | None,
        typer.Option(metavar="OWNER", help="For a payoff table; the other of two aggregators."),
    ] = None,
    rival_strategies: Annotated[
        str | None, typer.Option(metavar="A,B", help="The rival's, if they differ.")
    ] = None,
    no_rival: Annotated[bool, typer.Option("--no-rival", help="Make no payoff table.")] = False,
    settings: Settings = None,
    plugins: Plugins = None,
) -> Asked:
    """Compare one agent's strategies on the same weather, with intervals."""
    if no_rival and rival:
        raise InputError("--rival cannot go with --no-rival")
    loaded = common.open_case(case, settings, plugins, days=days, seed=seed)
    asked = partial(
        simulation.compare,
        loaded,
        agent,
        strategies,
        seeds,
        warm_up=warm_up,
        alpha=alpha,
        rival=rival or not no_rival,
        rival_strategies=rival_strategies,
    )
    return Asked(asked, _show, loaded.name)


def _show(study: "simulation.Study") -> None:
    s, rows = study.summary(), study.rows
    output.say(
        f"{s['name']}: {s['agent']}, means for a day over {s['seeds']} seed(s)"
        f" of {s['days'] - s['warm_up']} days\n"
    )
    output.show_frame(rows, {"strategy": "Strategy", "mean_profit": "Profit"} | INTERVAL)
    output.say("\n".join(["", *(f"{verdict}." for verdict in s["verdicts"]), ""]))
    sources = study.sources.pivot(index="source", columns="variant", values="amount")
    sources = sources.reindex(columns=rows["variant"]).fillna(0.0)
    output.show_table(["Profit by source", *rows["strategy"]], sources.itertuples())
    changes = study.differences.set_index(["measure", "variant"])[list(INTERVAL)]
    lines = []
    for measure in (key for key in HEADINGS if key in rows):
        for row in rows.dropna(subset=measure).itertuples():
            change = changes.loc[measure, row.variant].tolist() if row.variant else [None] * 3
            heading = "" if row.variant else HEADINGS[measure]
            lines.append([heading, row.strategy, getattr(row, measure), *change])
    output.say("")
    output.show_table(["Measure", "Strategy", "Mean", *INTERVAL.values()], lines)
    if "payoffs" in study.tables:
        _show_payoffs(study.payoffs, s["agent"], s["rival"])


def _show_payoffs(payoffs: Any, agent: str, rival: str) -> None:
    verdicts = [
        "yes" if sure else "uncertain" if stable else ""
        for stable, sure in zip(payoffs["equilibrium"], payoffs["certain"], strict=True)
    ]
    headings = {"strategy": agent, "rival_strategy": rival, "profit": f"Profit of {agent}"}
    headings |= {"rival_profit": f"Profit of {rival}", "verdict": "Equilibrium"}
    output.say("")
    output.show_frame(payoffs.assign(verdict=verdicts), headings)
    if not any(verdicts):
        output.say("No pair of these strategies is a pure equilibrium.")
