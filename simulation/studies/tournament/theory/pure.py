"""Whether a profile is a pure equilibrium, and how far the seeds prove it."""

from typing import NamedTuple

import numpy as np

from simulation.studies.measures.intervals import Interval
from simulation.studies.tournament.theory.game import TIE, Game, Profile


class Switch(NamedTuple):
    owner: int
    strategy: int
    gain: Interval


class Stability(NamedTuple):
    """All that one owner could gain by leaving a profile. A gain that is not known is NaN."""

    switches: list[Switch]

    @property
    def known(self) -> bool:
        return not any(np.isnan(switch.gain.mean) for switch in self.switches)

    @property
    def regret(self) -> float:
        """The largest mean gain."""
        return float(np.max([0.0, *(switch.gain.mean for switch in self.switches)]))

    @property
    def equilibrium(self) -> bool:
        return self.regret <= TIE

    @property
    def certain(self) -> bool:
        """No switch's interval reaches a gain."""
        return all(switch.gain.high <= TIE for switch in self.switches)

    @property
    def possible(self) -> bool:
        """No switch is proven to gain."""
        return not any(switch.gain.low > TIE for switch in self.switches)

    @property
    def most_tempting(self) -> Switch:
        """The switch whose interval reaches furthest."""
        return max(self.switches, key=lambda switch: np.fmax(switch.gain.high, switch.gain.mean))


def stability(game: Game, profile: Profile) -> Stability:
    """The intervals of one profile's switches hold together."""
    ways = game.switches(profile)
    return Stability([Switch(i, to[i], game.gain(profile, i, to, len(ways))) for i, to in ways])
