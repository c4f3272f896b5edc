"""Everything that happened in the market on one day, as settlement and the audit read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from market.arrays import Array
from market.day import Clearing, Operation, Outcome
from market.network import Network
from market.offers import Offer
from market.rules import Rules


@dataclass(frozen=True)
class Trading:
    """`truths` are the truthful offers, and so the true costs. `clearing` has no look-ahead."""

    offers: Sequence[Offer]
    truths: Mapping[str, Offer]
    clearing: Clearing
    outcomes: Mapping[str, Outcome]
    operation: Operation
    network: Network
    rules: Rules
    lines_bind_ahead: bool = True

    @cached_property
    def placement(self) -> Array:
        return self.network.placement([offer.terminals for offer in self.offers])
