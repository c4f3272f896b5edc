"""`tournament`."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import typer

import simulation
from market.core.errors import InputError
from simulation.cli import common, output
from simulation.cli.common import CaseName, Days, Plugins, Seed, Settings
from simulation.cli.studies.command import Asked, Seeds, WarmUp, study_command
from simulation.studies.tournament.names import EFFECTS

MOST_SHOWN = 27


@study_command
def tournament(
    case: CaseName,
    agents: Annotated[str, typer.Option(metavar="A,B,C", help="The owners that choose.")],
    strategies: Annotated[
        str | None,
        typer.Option(metavar="X,Y", help="Names, with any parameters: markup:markup=0.2."),
    ] = None,
    strategies_of: Annotated[
        list[str] | None, typer.Option(metavar="OWNER=X,Y", help="One owner's own list.")
    ] = None,
    seeds: Seeds = 5,
    days: Days = None,
    seed: Seed = None,
    warm_up: WarmUp = None,
    alpha: Annotated[float, typer.Option(help="CVaR is the mean of the worst 1 - alpha.")] = 0.95,
    max_profiles: Annotated[
        int, typer.Option(min=1, help="In a larger game, search for best replies.")
    ] = 256,
    no_symmetry: Annotated[
        bool, typer.Option("--no-symmetry", help="Play every order of interchangeable owners.")
    ] = False,
    settings: Settings = None,
    plugins: Plugins = None,
) -> Asked:
    """Play several owners' strategies against one another, and find the equilibria."""
    loaded = common.open_case(case, settings, plugins, days=days, seed=seed)
    asked = partial(
        simulation.tournament,
        loaded,
        agents,
        strategies,
        seeds,
        strategies_of=_own_lists(strategies_of or ()),
        warm_up=warm_up,
        alpha=alpha,
        max_profiles=max_profiles,
        symmetry=not no_symmetry,
        announce=partial(output.say, aside=True),
    )
    return Asked(asked, _show, loaded.name)


def _own_lists(texts: Sequence[str]) -> dict[str, str]:
    lists = {}
    for text in texts:
        owner, _, listed = (part.strip() for part in text.partition("="))
        if not owner or not listed:
            raise InputError(f"--strategies-of {text}: write it as OWNER=X,Y")
        if owner in lists:
            raise InputError(f"--strategies-of {owner}: is given twice; list them all at once")
        lists[owner] = listed
    return lists


def _show(study: "simulation.Study") -> None:
    s = study.summary()
    output.say(
        f"{s['name']}: means for a day over {s['seeds']} seed(s)"
        f" of {s['days'] - s['warm_up']} days\n"
    )
    _show_payoffs(study)
    headings = {"owner": "Owner", "rank": "Rank", "strategy": "Strategy", "share": "Alpha-rank"}
    headings |= {"weight": "Mixed", "regret": "Regret"}
    headings |= {"regret_ci_low": "95% from", "regret_ci_high": "to"}
    output.say("")
    output.show_frame(study.ranking, headings)
    _show_effects(study)
    output.say("\n".join(["", *s["verdicts"], ""]))


def _show_payoffs(study: "simulation.Study") -> None:
    profiles = study.profiles
    shown = profiles.sort_values("regret", kind="stable")[:MOST_SHOWN].sort_index()
    lines = []
    for profile in shown.itertuples():
        verdict = "yes" if profile.certain else "in doubt" if profile.equilibrium else ""
        first = [profile.profile, verdict]
        for row in study.payoffs[study.payoffs["profile"] == profile.profile].itertuples():
            figures = [row.profit, row.profit_ci_low, row.profit_ci_high, row.cvar]
            lines.append([first[0], row.owner, row.strategy, *figures, first[1]])
            first = ["", ""]
    headings = ["", "Owner", "Strategy", "Profit", "95% from", "to", "CVaR", "Equilibrium"]
    output.show_table(headings, lines)
    if len(shown) < len(profiles):
        output.say(f"These are the {len(shown)} of {len(profiles)} profiles with the least regret.")


def _show_effects(study: "simulation.Study") -> None:
    """Of the profile that is played longest, among those with the least regret."""
    profile = study.profiles.sort_values(["regret", "share"], ascending=[True, False]).index[0]
    rows = study.differences[study.differences["profile"] == profile].fillna({"owner": ""})
    lines = [
        [EFFECTS[row.measure][0], row.owner, row.difference, row.ci_low, row.ci_high]
        for row in rows[rows["measure"].isin(EFFECTS)].itertuples()
    ]
    if lines:
        output.say("")
        headings = [f"Profile {profile} less profile 0", "Of", "Difference", "95% from", "to"]
        output.show_table(headings, lines)
