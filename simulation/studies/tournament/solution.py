"""Choosing which profiles to play, and solving the game that they make."""

from collections.abc import Callable
from dataclasses import dataclass, field

from market.core.errors import InputError
from simulation.studies.tournament.contest import Contest
from simulation.studies.tournament.theory.alpha_rank import long_run_shares
from simulation.studies.tournament.theory.game import Game, Profile, unequal_groups
from simulation.studies.tournament.theory.mixed import ExpectedProfits, Mixture, equilibrium_weights
from simulation.studies.tournament.theory.search import BestReplySearch


@dataclass
class GameSolution:
    searched: bool
    mixture: Mixture | None = None
    shares: dict[Profile, float] | None = None
    """Alpha-rank's, where the whole table is known."""
    notes: list[str] = field(default_factory=list)


def solve(contest: Contest, most: int, announce: Callable[[str], None]) -> GameSolution:
    """Symmetry that the runs contradict is given up, and the profiles that it saved are played."""
    game, notes = contest.game, list[str]()
    while True:
        announce(_plan(contest, most))
        found = _search(contest, most) if game.count() > most else _play_all(contest)
        if not (unequal := unequal_groups(game)):
            found.notes += notes
            return found
        kept = [group for group in game.groups if group not in unequal]
        game.groups = sorted([*kept, *([owner] for group in unequal for owner in group)], key=min)
        notes += [
            f"{' and '.join(contest.entrants.owners[owner] for owner in group)} are alike in the"
            " case, but did not earn alike, so they are not treated as interchangeable"
            for group in unequal
        ]


def check_room(game: Game, most: int) -> None:
    least = min(game.count(), 1 + sum(size - 1 for size in game.sizes))
    if most < least:
        raise InputError(f"max_profiles: testing one profile takes {least}, so {most} is too few")


def _plan(contest: Contest, most: int) -> str:
    count, seeds = contest.game.count(), len(contest.draws)
    each = f"{seeds} seed(s), of {contest.entrants.case.days} day(s) each"
    if count <= most:
        return f"{count * seeds:,} runs: {count:,} profile(s) on {each}"
    return (
        f"At most {most * seeds:,} runs: a search of best replies among {most:,} of the {count:,}"
        f" profiles, on {each}"
    )


def _play_all(contest: Contest) -> GameSolution:
    game = contest.game
    contest.play([profile for profile in game.profiles() if profile not in game.played])
    contest.settle()
    if not game.shares_a_seed():
        return GameSolution(False, notes=["failed runs leave no mixed equilibrium and no ranking"])
    mixture = ExpectedProfits(game).mixture(equilibrium_weights(game))
    return GameSolution(False, mixture, long_run_shares(game))


def _search(contest: Contest, most: int) -> GameSolution:
    game = contest.game
    while True:
        search, warm_up = BestReplySearch(game, contest.play, most), contest.settled.warm_up
        mixture = search.run()
        contest.settle()
        if contest.settled.warm_up == warm_up:  # otherwise the payoffs have changed under it
            break
    notes = [
        f"only {len(game.played):,} of the {game.count():,} profiles were played, so there may be"
        " other equilibria, and strategies are ranked by their regret at the mixed one"
    ]
    if search.cut_short:
        notes.append(f"the search needed more than {most:,} profiles; raise --max-profiles")
    return GameSolution(True, mixture, None, notes)
