"""Finding equilibria in a game that is too large to play in full."""

from collections.abc import Callable, Iterable, Sequence
from itertools import cycle

import numpy as np

from simulation.studies.tournament.theory.game import TIE, Game, Options, Profile
from simulation.studies.tournament.theory.mixed import ExpectedProfits, Mixture, equilibrium_weights


class BestReplySearch:
    """`play` puts profiles in `game.played`, which never comes to hold more than `most`."""

    def __init__(self, game: Game, play: Callable[[Sequence[Profile]], None], most: int) -> None:
        self.game, self._play, self.most = game, play, most
        self.cut_short = False

    def run(self) -> Mixture | None:
        """The mixture of least regret that it meets. Pure equilibria are left in the game."""
        found = []
        for place in range(max(self.game.sizes)):
            start = tuple(min(place, size - 1) for size in self.game.sizes)
            found += self._grow_support(self._follow_replies(start))
        return min(found, key=lambda mixture: mixture.regret[0], default=None)

    def _obtain(self, profiles: Iterable[Profile]) -> bool:
        """False if they are too many, or one of them failed."""
        wanted = list(dict.fromkeys(map(self.game.canonical, profiles)))
        new = [profile for profile in wanted if profile not in self.game.played]
        if len(self.game.played) + len(new) > self.most:
            self.cut_short = True
            return False
        if new:
            self._play(new)
        return all(map(self.game.has, wanted))

    def _follow_replies(self, profile: Profile) -> Profile:
        """Owners take turns at their best reply, until a turn repeats itself."""
        seen = set()
        for owner in cycle(range(len(profile))):
            others = self.game.alternatives(profile, owner)
            if (profile, owner) in seen or not self._obtain(others):
                break
            seen.add((profile, owner))
            gains = np.nan_to_num([self.game.gain(profile, owner, to).mean for to in others])
            if gains.max() > TIE:
                profile = others[int(gains.argmax())]
        return profile

    def _grow_support(self, start: Profile) -> list[Mixture]:
        """The double-oracle method: solve a small game, add the best reply to that, and repeat.

        It gives the mixtures on the way that met every reply.
        """
        game, found = self.game, list[Mixture]()
        options = [sorted({start[owner] for owner in group}) for group in game.groups]
        while self._obtain_game(options):
            weights = equilibrium_weights(game, options)
            support = ExpectedProfits(game).mixture(weights).support
            if not self._obtain(to for p in game.profiles(support) for _, to in game.switches(p)):
                break
            mixture = ExpectedProfits(game).mixture(weights)
            if np.isnan(mixture.regret[0]):
                break
            found.append(mixture)
            outside = [
                (loss.mean, group, strategy)
                for group, own in enumerate(options)
                for strategy, loss in enumerate(mixture.losses(group))
                if strategy not in own and loss.mean < -TIE
            ]
            if not outside:
                break
            _, group, strategy = min(outside)
            options[group] = sorted([*options[group], strategy])
        return found

    def _obtain_game(self, options: Options) -> bool:
        if self.game.count(options) > self.most:
            self.cut_short = True
            return False
        return self._obtain(self.game.profiles(options))
