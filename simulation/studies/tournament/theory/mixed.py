"""An equilibrium in mixed strategies, in which interchangeable owners mix alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import factorial, prod

import numpy as np

from market.core.arrays import Array
from simulation.studies.measures.intervals import Interval, interval
from simulation.studies.tournament.theory.game import Game, Options

STARTS = 200
SOLVED = 1e-10
"""A regret that counts as none, as a share of the range of the group's payoffs."""
LEAST_WEIGHT = 1e-7


@dataclass(frozen=True)
class Mixture:
    """Each list has an array for each group."""

    weights: list[Array]
    profits: list[Array]
    """What each strategy earns when all other owners mix, by strategy and seed."""

    @property
    def support(self) -> Options:
        return [np.flatnonzero(weights).tolist() for weights in self.weights]

    def losses(self, group: int) -> list[Interval]:
        """For each strategy, what it earns less than the mixture. All groups' hold together."""
        weights, profits = self.weights[group], self.profits[group]
        unlike = sum(int((each < 1).sum()) for each in self.weights)
        return [interval(weights @ profits - own, unlike) for own in profits]

    @property
    def regret(self) -> tuple[float, float]:
        """The most that an owner gains by leaving it: on the means, and within the intervals."""
        losses = [loss for group in range(len(self.weights)) for loss in self.losses(group)]
        mean, high = np.max([(0.0, 0.0), *((-loss.mean, -loss.low) for loss in losses)], axis=0)
        return float(mean) + 0.0, float(high) + 0.0


class ExpectedProfits:
    """Each strategy's profit as a polynomial in all groups' weights, laid end to end.

    A term is a played profile as seen by one owner. Twenty owners alike with two strategies then
    need 40 terms, where a full array would have a million cells.
    """

    def __init__(self, game: Game) -> None:
        self.edges = np.cumsum([0, *map(len, game.options)])
        self.group = np.repeat(np.arange(len(game.groups)), np.diff(self.edges))
        places, powers, profits = [], [], []
        for profile in filter(game.has, game.played):
            place = {
                i: self.edges[g] + profile[i] for g, own in enumerate(game.groups) for i in own
            }
            counts = np.bincount(list(place.values()), minlength=self.edges[-1])
            for own, owner in {own: owner for owner, own in place.items()}.items():
                places.append(own)
                powers.append(counts - (np.arange(len(counts)) == own))
                profits.append(game.profit(profile, owner))
        self.places, self.powers = np.array(places), np.array(powers)
        self.orders = np.array([prod(map(_orders, self.split(each))) for each in powers], float)
        self.profits = np.array(profits)
        # Means over different seeds would compare the weather, not the strategies.
        if not (failed := np.isnan(self.profits).any(axis=0)).all():
            self.profits[:, failed] = np.nan
        self.means = np.nanmean(self.profits, axis=1)

    def split(self, values: Array) -> list[Array]:
        return np.split(values, self.edges[1:-1])

    def chances(self, weights: Array) -> Array:
        """For each term, how likely the other owners are to play it."""
        chances: Array = self.orders * (weights**self.powers).prod(axis=1)
        return chances

    def mixture(self, weights: Array) -> Mixture:
        chances = self.chances(weights)
        met = chances > 0
        profits = np.zeros((len(weights), self.profits.shape[1]))
        np.add.at(profits, self.places[met], chances[met, None] * self.profits[met])
        profits[np.bincount(self.places, chances, len(weights)) < 1 - 1e-9] = np.nan
        return Mixture(self.split(weights), self.split(profits))


def _orders(counts: Array) -> int:
    return factorial(int(counts.sum())) // prod(factorial(int(count)) for count in counts)


def equilibrium_weights(game: Game, options: Options | None = None) -> Array:
    """For the game that has only these strategies, all of whose profiles must have been played.

    Nash's conditions are a complementarity problem, which Fischer and Burmeister's function turns
    into equations. They are solved from equal weights, then from seeded random ones. If no start
    solves them, the weights of least regret are returned.
    """
    from scipy.optimize import least_squares

    expected = ExpectedProfits(game)
    pairs = zip(expected.edges, options or game.options, strict=False)
    free = np.array([edge + own for edge, listed in pairs for own in listed])
    group, size = expected.group[free], len(expected.group)
    member = group == np.arange(len(game.groups))[:, None]
    scaled = _scaled(expected.means, expected.group[expected.places])

    def whole(weights: Array) -> Array:
        return np.bincount(free, weights, size).astype(float)

    def values(weights: Array) -> Array:
        earned = np.bincount(expected.places, expected.chances(whole(weights)) * scaled, size)
        return np.asarray(earned[free], float)

    def conditions(unknown: Array) -> Array:
        weights, best = unknown[: len(free)], unknown[len(free) :]
        loss = best[group] - values(weights)
        return np.concatenate([np.hypot(weights, loss) - weights - loss, member @ weights - 1])

    found = []
    for start in _starts(len(free)):
        start = start / (member @ start)[group]
        guess = np.concatenate([start, member @ (start * values(start))])
        tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
        end = least_squares(conditions, guess, method="lm", max_nfev=60 * len(guess), **tight).x
        weights = np.where(end[: len(free)] > LEAST_WEIGHT, end[: len(free)], 0.0)
        weights = weights / (member @ weights)[group] if (member @ weights).all() else start
        earned = values(weights)
        found.append(((earned - (member @ (weights * earned))[group]).max(), weights))
        if found[-1][0] <= SOLVED:
            break
    return whole(min(found, key=lambda each: each[0])[1])


def _scaled(profits: Array, groups: Array) -> Array:
    """Each group's run from 0 to 1, so that a small owner counts as much as a large one."""
    scaled = np.zeros(len(profits))
    for group in np.unique(groups):
        own = profits[groups == group]
        scaled[groups == group] = (own - own.min()) / (np.ptp(own) or 1.0)
    return scaled


def _starts(size: int) -> Iterator[Array]:
    yield np.ones(size)
    # Cubes lie near the faces, where most equilibria are.
    yield from np.random.default_rng(0).exponential(size=(STARTS - 1, size)) ** 3
