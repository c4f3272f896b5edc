"""The tables of a tournament."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from math import comb, prod
from typing import Any

import numpy as np
import pandas as pd

from simulation.studies.measures.intervals import Interval, interval
from simulation.studies.tournament.contest import Contest
from simulation.studies.tournament.figures import CONTRACTS, OF_MARKET, OF_OWNER
from simulation.studies.tournament.solution import GameSolution
from simulation.studies.tournament.theory.alpha_rank import strategy_shares
from simulation.studies.tournament.theory.game import TIE, Game, Profile
from simulation.studies.tournament.theory.pure import Stability, stability

MOST_LISTED = 256
"""In a larger game, the tables do not repeat a profile for each order of interchangeable owners."""
Row = dict[str, Any]
UNKNOWN = Interval(np.nan, np.nan, np.nan)


def listed_profiles(game: Game) -> list[Profile]:
    if prod(game.sizes) > MOST_LISTED:
        return sorted(game.played)
    return sorted(chain(*map(game.rearranged, game.played)))


def tournament_tables(
    contest: Contest, solution: GameSolution, stable: Mapping[Profile, Stability]
) -> dict[str, Any]:
    """`stable` has the profiles to list, which are numbered in its order."""
    numbers = {profile: n for n, profile in enumerate(stable)}
    prices = ["profile", "seed", "day", "measure", "price", "volume_mwh"]
    changes = ["profile", "owner", "measure", "difference", "ci_low", "ci_high", "distinct"]
    replies = ["owner", "against", "strategy", "profit", *_columns("regret", UNKNOWN)]
    return {
        "profiles": pd.DataFrame(_profiles(contest, solution, stable)),
        "payoffs": pd.DataFrame(_payoffs(contest, numbers)),
        "replies": pd.DataFrame(
            _replies(contest), columns=[*replies, "best", "distinct", "equilibrium"]
        ),
        "ranking": pd.DataFrame(_ranking(contest, solution)),
        "differences": pd.DataFrame(_differences(contest, numbers), columns=changes),
        "runs": pd.DataFrame(_runs(contest, numbers)),
        "contract_prices": pd.DataFrame(_contract_prices(contest, numbers), columns=prices),
    }


def _columns(name: str, found: Interval) -> Row:
    return {name: found.mean, f"{name}_ci_low": found.low, f"{name}_ci_high": found.high}


def _means(names: Sequence[str], figures: Any) -> Row:
    each = (_columns(name, interval(own)) for name, own in zip(names, figures, strict=True))
    return {key: value for columns in each for key, value in columns.items()}


def _of_owners(contest: Contest, profile: Profile) -> Any:
    return contest.game.carried_over(contest.of_owner[contest.game.canonical(profile)], profile)


def _profiles(
    contest: Contest, solution: GameSolution, stable: Mapping[Profile, Stability]
) -> Iterator[Row]:
    game = contest.game
    sources = [game.canonical(profile) for profile in stable]
    for n, (profile, found) in enumerate(stable.items()):
        share = solution.shares[sources[n]] if solution.shares else np.nan
        yield {
            "profile": n,
            "strategies": contest.entrants.text(profile),
            "equilibrium": found.equilibrium,
            "certain": found.certain,
            "possible": found.possible,
            "regret": found.regret,
            "share": share / sources.count(sources[n]),
        } | _means(OF_MARKET, contest.of_market[sources[n]])


def _payoffs(contest: Contest, numbers: Mapping[Profile, int]) -> Iterator[Row]:
    for profile, n in numbers.items():
        named = contest.entrants.named(profile).items()
        for (owner, label), figures in zip(named, _of_owners(contest, profile), strict=True):
            yield {"profile": n, "owner": owner, "strategy": label} | _means(OF_OWNER, figures)


def _replies(contest: Contest) -> Iterator[Row]:
    """The first owner of each group stands for the others."""
    game = contest.game
    for group in game.groups:
        first, situations = group[0], set()
        for profile in game.played:
            for owner in group:  # it takes each one's place in turn, and they close ranks
                moved = dict(zip(group[1:], (profile[i] for i in group if i != owner), strict=True))
                situations.add(
                    tuple((moved | {first: 0}).get(*each) for each in enumerate(profile))
                )
        for situation in sorted(situations):
            yield from _replies_to(contest, first, situation)


def _replies_to(contest: Contest, owner: int, situation: Profile) -> Iterator[Row]:
    game, name = contest.game, contest.entrants.owners[owner]
    options = game.alternatives(situation, owner)
    if not all(map(game.has, options)):
        return
    gains = np.nan_to_num([game.gain(options[0], owner, to).mean for to in options], nan=-np.inf)
    best = options[int(gains.argmax())]
    against = " | ".join(v for k, v in contest.entrants.named(situation).items() if k != name)
    for option in options:
        # The best is picked from the same seeds, so the intervals allow for every pair.
        loss = game.gain(option, owner, best, comb(len(options), 2))
        yield {
            "owner": name,
            "against": against,
            "strategy": contest.entrants.label(owner, option[owner]),
            "profit": interval(game.profit(option, owner)).mean,
            **_columns("regret", loss),
            "best": loss.mean <= TIE,
            "distinct": loss.low > TIE,
            "equilibrium": stability(game, option).equilibrium,
        }


def _ranking(contest: Contest, solution: GameSolution) -> Iterator[Row]:
    game, mixture = contest.game, solution.mixture
    shares = strategy_shares(game, solution.shares) if solution.shares else None
    for owner, g in sorted((owner, g) for g, group in enumerate(game.groups) for owner in group):
        size = game.sizes[owner]
        losses = mixture.losses(g) if mixture else [UNKNOWN] * size
        badness = np.round(-shares[g] if shares else [loss.mean for loss in losses], 6)
        for strategy in np.argsort(badness, kind="stable").tolist():
            yield {
                "owner": contest.entrants.owners[owner],
                "strategy": contest.entrants.label(owner, strategy),
                "rank": 1 + int((badness < badness[strategy]).sum()) if mixture else np.nan,
                "share": shares[g][strategy] if shares else np.nan,
                "weight": mixture.weights[g][strategy] if mixture else np.nan,
                **_columns("regret", losses[strategy]),
                "distinct": losses[strategy].low > TIE,
            }


def _differences(contest: Contest, numbers: Mapping[Profile, int]) -> Iterator[tuple[Any, ...]]:
    """Each profile less the first, paired by seed. A figure of the market has no owner."""
    (first, *others), owners = numbers, contest.entrants.owners
    names = [*((o, m) for o in owners for m in OF_OWNER), *((None, m) for m in OF_MARKET)]

    def figures(profile: Profile) -> Any:
        market = contest.of_market[contest.game.canonical(profile)]
        return np.vstack([*_of_owners(contest, profile), market])

    for profile in others:
        for name, change in zip(names, figures(profile) - figures(first), strict=True):
            found = interval(change, len(contest.game.played) - 1)
            if not np.isnan(found.mean):
                yield numbers[profile], *name, *found, found.low > TIE or found.high < -TIE


def _runs(contest: Contest, numbers: Mapping[Profile, int]) -> Iterator[Row]:
    for profile, place in sorted(contest.answers):
        run = {"profile": numbers[profile], "seed": contest.draws[place]["seed"]}
        for n, (owner, label) in enumerate(contest.entrants.named(profile).items()):
            values = [
                *contest.of_owner[profile][n, :, place],
                *contest.of_market[profile][:, place],
            ]
            figures = zip((*OF_OWNER, *OF_MARKET), values, strict=True)
            yield run | {"owner": owner, "strategy": label} | dict(figures)


def _contract_prices(contest: Contest, numbers: Mapping[Profile, int]) -> Iterator[tuple[Any, ...]]:
    """The days before behaviour settled are listed too, so that the way there shows."""
    for profile, place in sorted(contest.answers):
        for measure in CONTRACTS:
            days = contest.answers[profile, place]["daily"][measure]
            for day, (price, mwh) in enumerate(days, contest.first_recorded):
                if mwh:
                    yield numbers[profile], contest.draws[place]["seed"], day, measure, price, mwh
