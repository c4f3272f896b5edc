"""A game in normal form whose payoffs are samples, one for each seed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, combinations_with_replacement, islice, pairwise, product
from math import comb, prod

import numpy as np

from market.core.arrays import Array
from simulation.studies.measures.intervals import Interval, interval

Profile = tuple[int, ...]
"""For each owner, the place of its strategy in its list."""
Options = Sequence[Sequence[int]]
"""For each group, some of its strategies."""
TIE = 1e-6
"""A gain below this is rounding."""


@dataclass
class Game:
    """The owners in one of `groups` are interchangeable, so only one order of their strategies is
    played: the `canonical` one."""

    sizes: Sequence[int]
    """How many strategies each owner has."""
    groups: Sequence[Sequence[int]]
    played: dict[Profile, Array] = field(default_factory=dict)
    """Profits by owner and seed, with NaN for a run that failed."""

    @property
    def options(self) -> Options:
        return [range(self.sizes[group[0]]) for group in self.groups]

    def count(self, options: Options | None = None) -> int:
        """The length of `profiles`, which may be too many to list."""
        pairs = zip(self.groups, options or self.options, strict=True)
        return prod(comb(len(group) + len(own) - 1, len(group)) for group, own in pairs)

    def profiles(self, options: Options | None = None) -> Iterator[Profile]:
        """The canonical ones."""
        pairs = zip(self.groups, options or self.options, strict=True)
        return self._joined([combinations_with_replacement(own, len(g)) for g, own in pairs])

    def canonical(self, profile: Profile) -> Profile:
        if len(self.groups) == len(profile):
            return profile
        return next(self._joined([[sorted(profile[i] for i in group)] for group in self.groups]))

    def rearranged(self, profile: Profile, most: int | None = None) -> Iterator[Profile]:
        """The profiles that have the same canonical one."""
        orders = [islice(_orders([profile[i] for i in group]), most) for group in self.groups]
        return islice(self._joined(orders), most)

    def _joined(self, by_group: Sequence[Iterable[Sequence[int]]]) -> Iterator[Profile]:
        owners = list(chain(*self.groups))
        for parts in product(*by_group):
            yield tuple(own for _, own in sorted(zip(owners, chain(*parts), strict=True)))

    def carried_over(self, figures: Array, profile: Profile) -> Array:
        """Owners' figures in `profile`, from those in its canonical one.

        Each gets the mean of those in its group that play its strategy.
        """
        source, result = self.canonical(profile), np.empty_like(figures)
        for group in self.groups:
            for owner in group:
                alike = [other for other in group if source[other] == profile[owner]]
                result[owner] = figures[alike].mean(axis=0)
        return result

    def has(self, profile: Profile) -> bool:
        """Whether it was played, and some run of it did not fail."""
        profits = self.played.get(self.canonical(profile))
        return profits is not None and not np.isnan(profits).all()

    def shares_a_seed(self) -> bool:
        """Whether there is a seed on which no run failed."""
        return not np.isnan(sum(self.played.values())).all()

    def profit(self, profile: Profile, owner: int) -> Array:
        """By seed."""
        source = self.canonical(profile)
        group = next(group for group in self.groups if owner in group)
        alike = [other for other in group if source[other] == profile[owner]]
        mean: Array = self.played[source][alike].mean(axis=0)
        return mean

    def alternatives(self, profile: Profile, owner: int) -> list[Profile]:
        """The profile with each of this owner's strategies in turn, its present one included."""
        return [(*profile[:owner], own, *profile[owner + 1 :]) for own in range(self.sizes[owner])]

    def gain(self, profile: Profile, owner: int, other: Profile, among: int = 1) -> Interval:
        """What the owner earns more in `other`, paired by seed. It is NaN if that is not known."""
        if not (self.has(profile) and self.has(other)):
            return Interval(np.nan, np.nan, np.nan)
        return interval(self.profit(other, owner) - self.profit(profile, owner), among)

    def switches(self, profile: Profile) -> list[tuple[int, Profile]]:
        """Each way for one owner to switch alone. Those of a group who play alike count once."""
        owners = chain(*({profile[i]: i for i in group[::-1]}.values() for group in self.groups))
        each = ((i, other) for i in sorted(owners) for other in self.alternatives(profile, i))
        return [(owner, other) for owner, other in each if other != profile]


def _orders(items: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Distinct permutations, without going through all those of equal items."""
    if not items:
        yield ()
    for first in sorted(set(items)):
        rest = list(items)
        rest.remove(first)
        yield from ((first, *order) for order in _orders(rest))


def unequal_groups(game: Game) -> list[Sequence[int]]:
    """The groups in which owners that play alike earn differently, by more than noise explains.

    One seed cannot show what is noise, so there any difference counts.
    """
    pairs = [
        (group, profits[first] - profits[second])
        for profile, profits in game.played.items()
        for group in game.groups
        for first, second in pairwise(group)
        if profile[first] == profile[second]
    ]
    gaps = ((group, interval(gap, len(pairs))) for group, gap in pairs)
    unequal = [g for g, gap in gaps if abs(gap.mean) > TIE and not gap.low <= 0 <= gap.high]
    return [group for group in game.groups if group in unequal]
