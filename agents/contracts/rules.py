"""Rules that set a contract's price between the seller's floor and the buyer's ceiling."""

import math
from numbers import Real
from typing import Any, NamedTuple

from agents.owner import where_raised
from market.core.errors import RunError
from market.core.registry import Registry
from scenarios.case.contracts import Contracts

Memory = dict[str, float]
"""What a rule remembers of one pair. It is saved with the run."""


class Bargain(NamedTuple):
    """Prices for the volumes on the table: of capacity, per MW and hour, or of a forward's MWh."""

    floor: float
    """The seller expects to do as well as alone."""
    ceiling: float
    """The buyer expects to do as well as alone."""
    rival: float
    """The buyer expects to do as well as with the next best seller, if there is one."""


class ContractRule:
    """A subclass in `CONTRACT_RULES` can be named in `contracts.rule`."""

    def __init__(self, settings: Contracts) -> None:
        self.settings = settings

    def price(self, bargain: Bargain, memory: Memory) -> float | None:
        """The agreed price, or None if the two do not agree. It is asked only given a surplus."""
        raise NotImplementedError

    def learn(self, price: float, buyer_gain: float, seller_gain: float, memory: Memory) -> None:
        """After each day under contract. Gains are over going alone, per MW and hour."""

    def _between(self, low: float, high: float) -> float:
        return low + self.settings.seller_power * (high - low)


CONTRACT_RULES: Registry[type[ContractRule]] = Registry("contract rule")


def checked_price(
    rule: ContractRule, bargain: Bargain, memory: Memory, least: float
) -> float | None:
    """A rule may be a user's code, so whatever goes wrong is told with its name."""
    who = f"the contract rule {rule.settings.rule}"
    try:
        price: Any = rule.price(bargain, memory)
    except Exception as error:
        raise RunError(f"{who} raised {where_raised(error)}") from error
    if price is not None and not is_within(price, least - 1e-9, math.inf):
        wanted = f"price of at least {least:g}" if math.isfinite(least) else "finite price"
        raise RunError(f"{who} must return None or a {wanted}, not {price!r}")
    return None if price is None else float(price)


def is_within(value: Any, least: float, most: float) -> bool:
    return isinstance(value, Real) and math.isfinite(value) and least <= float(value) <= most


@CONTRACT_RULES.register("floor")
class FloorRule(ContractRule):
    """The producer pays the least that the aggregator accepts, as in the paper."""

    def price(self, bargain: Bargain, memory: Memory) -> float:
        return bargain.floor


@CONTRACT_RULES.register("nash")
class NashRule(ContractRule):
    """Nash bargaining over the surplus that the producer could not get from a rival."""

    def price(self, bargain: Bargain, memory: Memory) -> float:
        return self._between(bargain.floor, bargain.rival)


@CONTRACT_RULES.register("auction")
class AuctionRule(ContractRule):
    """The price opens at the bargained one, and falls until only one aggregator is left."""

    def price(self, bargain: Bargain, memory: Memory) -> float:
        return min(self._between(bargain.floor, bargain.ceiling), bargain.rival)


@CONTRACT_RULES.register("adaptive")
class AdaptiveRule(ContractRule):
    """Each side corrects its limit by how far its realised gains have differed from its hopes."""

    def price(self, bargain: Bargain, memory: Memory) -> float | None:
        # Volumes and weather change daily, so a level learned yesterday would say nothing today.
        memory["floor"], memory["ceiling"] = bargain.floor, bargain.ceiling
        ask = memory["ask"] = bargain.floor + memory.setdefault("ask_margin", 0.0)
        bid = memory["bid"] = bargain.ceiling + memory.setdefault("bid_margin", 0.0)
        if max(ask, bargain.floor) > min(bid, bargain.ceiling):
            # With no contract there is nothing to learn from, so both return to expectations.
            self._move(memory, 0.0, 0.0)
            return None
        # The surplus that a rival would leave the buyer is not bargained over.
        most = max(bid - (bargain.ceiling - bargain.rival), ask)
        return min(max(self._between(ask, most), bargain.floor), bargain.ceiling)

    def learn(self, price: float, buyer_gain: float, seller_gain: float, memory: Memory) -> None:
        if "floor" in memory:  # not in a term that the first release agreed
            ask, bid = price - seller_gain, price + buyer_gain
            self._move(memory, ask - memory["floor"], bid - memory["ceiling"])

    def _move(self, memory: Memory, ask_margin: float, bid_margin: float) -> None:
        """Part of the way to the margins at which each side would have broken even."""
        for key, margin in (("ask_margin", ask_margin), ("bid_margin", bid_margin)):
            memory[key] += self.settings.adjustment * (margin - memory[key])
