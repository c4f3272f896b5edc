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

    def __post_init__(self) -> None:
        # The outside world is settled and audited like any other party, though no agent offers it.
        outside = self.clearing.counterparty
        if outside is not None and outside.name not in self.truths:
            object.__setattr__(self, "offers", [*self.offers, outside])
            object.__setattr__(self, "truths", {**self.truths, outside.name: outside})

    @cached_property
    def placement(self) -> Array:
        return self.network.placement([offer.terminals for offer in self.offers])
