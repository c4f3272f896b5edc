"""Payments beside the prices, so that following the operator pays."""

from dataclasses import dataclass
from functools import cached_property

from market.core.arrays import Array
from market.core.awards import Award, Delivery
from market.day import MarketDay
from market.offers import Offer
from market.offers.base import State
from market.settlement.energy import EnergyBill
from market.settlement.reserve import ACCEPTED_MW, ReserveBill


@dataclass(frozen=True)
class Account:
    """One asset's day. `ahead` and `now` are the day-ahead and real-time prices at it."""

    day: MarketDay
    offer: Offer
    energy: EnergyBill
    reserve: ReserveBill
    ahead: Array
    now: Array

    @cached_property
    def award(self) -> Award:
        return self.day.clearing.awards[self.offer.name]

    @cached_property
    def delivery(self) -> Delivery:
        return self.day.operation.deliveries[self.offer.name]

    @cached_property
    def truth(self) -> Offer:
        return self.day.truths[self.offer.name]

    @cached_property
    def true_costs(self) -> dict[str, float]:
        return self.truth.costs(self.award, self.delivery)

    @cached_property
    def was_moved(self) -> bool:
        return bool(abs(self.delivery.mw - self.award.mw).max() > 1e-9 or self.was_started)

    @cached_property
    def was_started(self) -> bool:
        return bool((self.delivery.on != self.award.on).any())

    @cached_property
    def support(self) -> tuple[float, State]:
        return self.offer.support_due(self.delivery, self.ahead)

    def real_time_margin(self, offer: Offer) -> float | None:
        """What real-time orders paid over their cost at this offer's prices. Shedding is apart."""
        cost = offer.balancing_cost(self.award, self.delivery, self.ahead)
        refund = self.day.axis.energy_mwh(self.now * self.delivery.shed_mw)
        return None if cost is None else self.energy.balancing - refund - cost

    @cached_property
    def make_whole(self) -> float:
        """Offered costs less all of the day's income."""
        offer, rules = self.offer, self.day.rules
        if not (rules.make_whole and offer.guaranteed):
            return 0.0
        guaranteed = true_cost = sum(self.true_costs.values())
        if offer is not self.truth:
            guaranteed = sum(offer.costs(self.award, self.delivery).values()) - self._padding()
        guaranteed -= offer.costs_not_guaranteed(self.delivery)
        most = max(true_cost, rules.cap * self.day.axis.energy_mwh(self.delivery.mw))
        income = sum(self.energy) + self.reserve.income
        return max(0.0, min(guaranteed, most) + self.reserve.offered_cost - income)

    def _padding(self) -> float:
        """Real time looks at one period, so a ramp can leave a unit where it offered dearly.

        A loss from that counts only as far as it is a true one.
        """
        if not self.was_moved or self.was_started:
            return 0.0
        offered, true = (self.real_time_margin(each) or 0.0 for each in (self.offer, self.truth))
        return max(0.0, min(true, 0.0) - offered)

    @cached_property
    def opportunity(self) -> float:
        """What it still lacks of the profit that it would have had from energy alone.

        It is reckoned at its offer and at its true costs, and the lower is paid, so that an offer
        below cost gains nothing here.
        """
        holds = any(mw.max() > ACCEPTED_MW for mw in self.award.reserve_mw.values())
        displaced = holds or not self.day.clearing.prices_support
        if not (self.day.rules.opportunity_payment and (displaced or self.was_moved)):
            return 0.0

        def lacking(offer: Offer, standby: float) -> float:
            if (margin := self.real_time_margin(offer)) is None:
                return 0.0
            forgone = offer.forgone_margin(self.award, self.ahead) if displaced else 0.0
            return max(0.0, forgone - margin - self.reserve.income + standby - self.make_whole)

        by_offer = lacking(self.offer, self.reserve.offered_cost)
        if not by_offer or self.offer is self.truth:
            return by_offer
        return min(by_offer, lacking(self.offer.at_true_prices(self.truth), self.reserve.true_cost))

    def lost_opportunity(self) -> tuple[float, ...] | None:
        """Its row of the table of that name, at true costs, if the operator chooses for it."""
        truth = self.offer.at_true_prices(self.truth)
        if (best := truth.best_profit(self.award, self.ahead)) is None:
            return None
        earned = (
            truth.award_profit(self.award, self.ahead)
            + self.reserve.income
            - self.reserve.true_cost
        )
        later, uplift = self.real_time_margin(truth) or 0.0, self.make_whole + self.opportunity
        lost = (max(0.0, round(best - earned - paid, 6)) for paid in (0.0, later + uplift))
        return best, earned, later, uplift, *lost
