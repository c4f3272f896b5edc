"""Aggregators in real time: called cuts, and recovery that only a shortage can postpone."""

import numpy as np

from market.core.arrays import Array
from market.core.awards import Delivery
from market.offers import AggregatorOffer
from market.realtime.demand import DemandFleet
from market.realtime.fleet import FLEETS, Dispatched, Members, Steps, Trial
from market.realtime.recovery import Choices, Recovery


@FLEETS.register("aggregator")
class AggregatorFleet(DemandFleet[AggregatorOffer]):
    """Steps: forgo optional recovery, cut, postpone due recovery, shed."""

    def __init__(self, members: Members[AggregatorOffer]) -> None:
        super().__init__(members)
        awarded_mw = self.awarded("up")
        callable_mw = np.minimum(awarded_mw, np.maximum(self.demand_mw, 0))
        for row, outcome in zip(callable_mw, members.outcomes, strict=True):
            if outcome.reserve_mw is not None:
                np.minimum(row, np.maximum(outcome.reserve_mw, 0), out=row)
        self.undelivered_mw = awarded_mw - callable_mw
        self.recoveries = [
            None if offer.reserve is None else Recovery(offer.reserve, mw, prices)
            for offer, mw, prices in zip(self.offers, callable_mw, members.prices, strict=True)
        ]
        self.choices: list[Choices] = []
        self.on_call = any(self.recoveries)

    def steps(self, t: int) -> Steps:
        if not self.on_call:
            return self.only_shedding(self.demand_mw[:, t])
        self.choices = [Choices() if r is None else r.choices(t) for r in self.recoveries]
        due, optional, worth, least_cut, cut, cut_price = np.array(self.choices).T
        cut = np.where(cut_price > self.lost_load_price, 0, cut)  # shedding that load costs less
        # In a period when recovery is due, a cut comes only once that has been postponed.
        late_cut = np.where(due > 0, cut, 0)
        firm_mw = np.maximum(self.demand_mw[:, t] - least_cut - cut, 0)
        return Steps(
            least_cut - self.demand_mw[:, t] - due - optional,
            np.column_stack((optional, cut - late_cut, due + late_cut, firm_mw)),
            np.column_stack((worth, cut_price, 0.99 * self.lost_load_price, self.lost_load_price)),
        )

    def _net_cut_mw(self, taken_mw: Array) -> list[float]:
        return [
            c.least_cut_mw - c.due_mw - c.optional_mw + float(taken[:-1].sum())
            for c, taken in zip(self.choices, taken_mw, strict=True)
        ]

    def revise(self, t: int, first: Dispatched, trial: Trial) -> bool:
        """A cut below its minimum is raised to that or dropped, whichever costs less."""
        cuts_mw = self._net_cut_mw(first.taken_mw) if self.on_call else []
        for n in self.in_turn(range(len(cuts_mw))):
            if (recovery := self.recoveries[n]) and recovery.is_too_small(cuts_mw[n]):
                own, prices = self.choices[n].cut_price, []
                for forced in (False, True):
                    recovery.forced = forced
                    prices.append(trial(t).price[n])
                extra_mw = recovery.terms.min_mw - cuts_mw[n]
                recovery.forced = bool(
                    (prices[0] - own) * cuts_mw[n] > (own - prices[1]) * extra_mw
                )
                return True
        return False

    def close(self, t: int, mw: Array, final: Dispatched) -> None:
        super().close(t, mw, final)
        if not self.on_call:
            return
        for recovery, cut_mw in zip(self.recoveries, self._net_cut_mw(final.taken_mw), strict=True):
            if recovery is not None:
                recovery.close(t, cut_mw)

    def deliveries(self) -> list[Delivery]:
        return [
            self.delivery(place)
            if r is None
            else self.delivery(
                place,
                cut_mw=r.cut_mw,
                recovery_mw=r.recovery_mw,
                owed_mwh=r.owed_mwh,
                undelivered_mw=self.undelivered_mw[place],
            )
            for place, r in enumerate(self.recoveries)
        ]
