"""What an agent is told once the day is settled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from agents.knowledge.history import DayPrices
from market.core.awards import Award, Delivery
from market.offers import Offer
from market.settlement import Entry


@dataclass(frozen=True)
class Statement:
    """What the day did to one division of an agent. Mappings are by the names of its assets."""

    day: int
    owner: str
    offers: Sequence[Offer]
    awards: Mapping[str, Award]
    deliveries: Mapping[str, Delivery]
    entries: Sequence[Entry]
    prices: DayPrices

    @cached_property
    def by_item(self) -> dict[str, float]:
        """What it received less what it paid, true costs included."""
        net: dict[str, float] = {}
        for payer, payee, item, _, amount in self.entries:
            sign = (payee == self.owner) - (payer == self.owner)
            net[item] = net.get(item, 0.0) + sign * amount
        return net

    @property
    def profit(self) -> float:
        return sum(self.by_item.values())
