"""What a tournament's figures allow us to say."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simulation.studies.measures.intervals import ONE_SEED, SAME_SEEDS, interval
from simulation.studies.tournament.contest import Contest
from simulation.studies.tournament.figures import OF_MARKET
from simulation.studies.tournament.solution import GameSolution
from simulation.studies.tournament.theory.game import TIE, Profile
from simulation.studies.tournament.theory.pure import Stability

MOST_TOLD = 4


def verdicts(
    contest: Contest, solution: GameSolution, stable: Mapping[Profile, Stability], ranking: Any
) -> Iterator[str]:
    """Whole sentences. Of profiles that differ only by symmetry, one is named."""
    played = {profile: stable[profile] for profile in sorted(contest.game.played)}
    found = [profile for profile, each in played.items() if each.equilibrium]
    for profile in found[:MOST_TOLD]:
        yield _on_equilibrium(contest, profile, played[profile])
    if len(found) > MOST_TOLD:
        doubted = sum(not played[profile].certain for profile in found[MOST_TOLD:])
        yield f"There are {len(found) - MOST_TOLD} more pure equilibria, {doubted} in doubt."
    if not found:
        whole = all(each.known for each in played.values()) and not solution.searched
        yield f"No pure equilibrium {'exists on the mean profits' if whole else 'was found'}."
    rivals = [p for p, each in played.items() if each.known and each.possible and p not in found]
    if rivals and len(contest.draws) > 1:
        nearest = contest.entrants.text(min(rivals, key=lambda profile: played[profile].regret))
        yield (
            f"Noise may hide an equilibrium: from {len(rivals)} other profile(s) no switch is"
            f" proven to gain. The nearest is ({nearest})."
        )
    if solution.mixture:
        yield _on_mixture(*solution.mixture.regret)
        for group in contest.game.groups:
            owners = [contest.entrants.owners[owner] for owner in group]
            if contest.game.sizes[group[0]] > 1:
                yield _on_ranking(" and ".join(owners), ranking[ranking["owner"] == owners[0]])


def _on_equilibrium(contest: Contest, profile: Profile, found: Stability) -> str:
    start = f"The profile ({contest.entrants.text(profile)}) is a pure equilibrium"
    if not found.switches:
        return f"{start}, since no owner has another strategy."
    if found.certain:
        return f"{start}, and the intervals confirm it."
    owner, strategy, gain = found.most_tempting
    if not gain.high > TIE:
        return f"{start} on these runs, but it is in doubt: one seed cannot show the noise."
    return (
        f"{start} on the means, but noise leaves it in doubt: {contest.entrants.owners[owner]} may"
        f" gain up to {gain.high:,.2f} a day by switching to"
        f" {contest.entrants.label(owner, strategy)}."
    )


def _on_mixture(regret: float, high: float) -> str:
    reach = f", and up to {high:,.2f} within the intervals" if high > regret + 0.005 else ""
    what = (
        "mixed equilibrium" if regret < 0.005 else "nearest to a mixed equilibrium that was found"
    )
    return f"The {what} has a regret of {regret:,.2f} a day{reach}."


def _on_ranking(owners: str, rows: Any) -> str:
    top, rest = rows[rows["rank"] == 1], rows[rows["rank"] > 1]
    first = f"For {owners}, the first rank goes to {' and '.join(top['strategy'])}."
    if doubted := rest.loc[~rest["distinct"], "strategy"].tolist():
        return f"{first} Not proven to earn less at the mixed equilibrium: {', '.join(doubted)}."
    return first + " Every other is proven to earn less at the mixed equilibrium." * bool(len(rest))


def cautions(contest: Contest, alpha: float) -> Iterator[str]:
    game, owners = contest.game, contest.entrants.owners
    if len(contest.draws) == 1:
        yield ONE_SEED
    elif not np.ptp(list(game.played.values()), axis=-1).any():
        yield SAME_SEEDS
    if (contest.entrants.case.days - contest.settled.warm_up) * (1 - alpha) <= 1 + 1e-9:
        yield "with so few days, a run's CVaR is the profit of its worst day"
    gaps = [interval(own[OF_MARKET.index("gap_cost")]).mean for own in contest.of_market.values()]
    if (gap := np.nanmax(gaps)) >= 0.005:
        yield f"a difference in system cost below {gap:,.2f} a day is within the solver's gap"
    for group in (group for group in game.groups if len(group) > 1):
        yield (
            f"{' and '.join(owners[owner] for owner in group)} are interchangeable, so one order of"
            " their strategies stands for all; --no-symmetry plays each"
        )
