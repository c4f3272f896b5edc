"""Playing several owners' strategies against one another, on the same weather."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain, islice
from typing import Any, Unpack

from market.core.errors import InputError
from simulation.cases import CaseLike, days_and_seed, load_case
from simulation.results.study import Study, plain_rows
from simulation.studies.engine.engine import Engine, Execution
from simulation.studies.engine.seeds import check_counts, draw_seeds
from simulation.studies.measures.intervals import CONFIDENCE
from simulation.studies.tournament.contest import Contest
from simulation.studies.tournament.entrants import Strategies, enter
from simulation.studies.tournament.solution import GameSolution, check_room, solve
from simulation.studies.tournament.symmetry import interchangeable
from simulation.studies.tournament.tables import listed_profiles, tournament_tables
from simulation.studies.tournament.theory.game import Game
from simulation.studies.tournament.theory.pure import stability
from simulation.studies.tournament.verdicts import cautions, verdicts

MOST_EQUILIBRIA = 10_000


def tournament(
    case: CaseLike,
    agents: str | Sequence[str],
    strategies: Strategies | None = None,
    seeds: int = 5,
    days: int | None = None,
    *,
    strategies_of: Mapping[str, Strategies] | None = None,
    seed: int | None = None,
    warm_up: int | None = None,
    alpha: float = 0.95,
    max_profiles: int = 256,
    symmetry: bool = True,
    announce: Callable[[str], None] | None = None,
    **execution: Unpack[Execution],
) -> Study:
    """Run each profile, a strategy for every agent, on each seed, and find the equilibria.

    `strategies_of` gives some agents lists of their own. Beyond `max_profiles`, best replies are
    searched. `announce` is told the number of runs before they start. Figures are for a day.
    Without a `warm_up`, the days before learners have settled are left out.
    """
    loaded = load_case(case, days_and_seed(days, seed))
    check_counts(seeds, warm_up or 0, loaded.days)
    if not 0 <= alpha < 1:
        raise InputError(f"alpha: must be at least 0 and below 1, not {alpha}")
    entrants = enter(loaded, agents, strategies, strategies_of or {})
    sizes = [len(own) for own in entrants.choices.values()]
    alone = [[owner] for owner in range(len(sizes))]
    game = Game(sizes, interchangeable(loaded, entrants.choices) if symmetry else alone)
    check_room(game, max_profiles)
    labels = {owner: [choice.label for choice in own] for owner, own in entrants.choices.items()}
    question = {"agents": entrants.owners, "strategies": labels, "seeds": seeds}
    question |= {"days": loaded.days, "warm_up": warm_up}
    with Engine("tournament", loaded, question, **execution) as engine:
        draws, told, windows = draw_seeds(engine.world, seeds)
        contest = Contest(engine, entrants, game, draws, warm_up, alpha)
        solution = solve(contest, max_profiles, announce or (lambda _: None))
        tables, summary, notes = _results(contest, solution)
        # These change no run, so a stored study may be asked again with others.
        reading = {"alpha": alpha, "max_profiles": max_profiles}
        notes += [*cautions(contest, alpha), *entrants.notes(), *told, *contest.daily_notes]
        return engine.finish(tables | windows, question | reading | summary, notes)


def _results(
    contest: Contest, solution: GameSolution
) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
    game, entrants, settled = contest.game, contest.entrants, contest.settled
    notes = [*settled.notes, *solution.notes]
    stable = {profile: stability(game, profile) for profile in listed_profiles(game)}
    tables = tournament_tables(contest, solution, stable)
    found = (profile for profile in sorted(game.played) if stable[profile].equilibrium)
    orders = (game.rearranged(profile, MOST_EQUILIBRIA) for profile in found)
    equilibria = sorted(islice(chain.from_iterable(orders), MOST_EQUILIBRIA))
    if len(equilibria) == MOST_EQUILIBRIA:
        notes.append(f"no more than {MOST_EQUILIBRIA:,} equilibria are listed")
    summary = {
        "confidence": CONFIDENCE,
        "searched": solution.searched,
        "interchangeable": [[entrants.owners[i] for i in g] for g in game.groups if len(g) > 1],
        "equilibria": [entrants.named(profile) for profile in equilibria],
        "certain": [stable[game.canonical(profile)].certain for profile in equilibria],
        "mixed": _mixed(solution, tables["ranking"]),
        "verdicts": list(verdicts(contest, solution, stable, tables["ranking"])),
    }
    summary |= {name: plain_rows(tables[name]) for name in ("ranking", "profiles", "payoffs")}
    return tables | settled.tables, settled.summary | summary, notes


def _mixed(solution: GameSolution, ranking: Any) -> dict[str, Any] | None:
    if solution.mixture is None:
        return None
    weights: dict[str, dict[str, float]] = {}
    for row in ranking[ranking["weight"] > 0].itertuples():
        weights.setdefault(row.owner, {})[row.strategy] = row.weight
    regret, high = solution.mixture.regret
    return {"weights": weights, "regret": regret, "regret_ci_high": high}
