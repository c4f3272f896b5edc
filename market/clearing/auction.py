"""The auction: each period's merit order of supply offers and demand bids."""

from collections.abc import Sequence

import numpy as np

from market.clearing.base import CLEARING_MODELS, ClearingModel
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import Clearing
from market.core.merit import merit_order
from market.core.rules import Risk
from market.core.scenarios import Scenarios
from market.offers import Offer


@CLEARING_MODELS.register("auction")
class Auction(ClearingModel):
    """Each period's merit order, with no solver: uniform or pay-as-bid, ties shared pro rata."""

    @property
    def lines_bind(self) -> bool:
        return False

    def represent(self, offer: Offer) -> tuple[Offer, str | None]:
        return offer.for_auction()

    def ignored(self, risk: Risk, scenarios: Scenarios) -> list[str]:
        notes = {
            "line limits bind only in real time": (
                self.network.branches and self.rules.network == "both"
            ),
            "the operator's risk settings are ignored": risk.beta or risk.cvar_cap is not None,
            "reserve requirements are ignored": scenarios.requirements,
        }
        return [note for note, applies in notes.items() if applies]

    def clear(self, offers: Sequence[Offer], scenarios: Scenarios, risk: Risk) -> Clearing:
        curves = [offer.curve(scenarios, self.rules) for offer in offers]
        least_mw = np.array([curve.least_mw for curve in curves])
        size_mw = np.concatenate([curve.step_mw for curve in curves]).T.copy()
        price = np.concatenate([curve.step_price for curve in curves]).T.copy()
        need_mw = -least_mw.sum(axis=0)
        taken_mw, prices = np.zeros_like(size_mw), np.zeros(scenarios.axis.periods)
        for t in range(scenarios.axis.periods):
            taken_mw[t], last, following = merit_order(size_mw[t], price[t], need_mw[t])
            prices[t] = following if abs(need_mw[t]) <= NEGLIGIBLE_MW else last
        awards, first = {}, 0
        for offer, curve in zip(offers, curves, strict=True):
            accepted_mw = taken_mw.T[first : first + len(curve.step_mw)]
            awards[offer.name] = offer.auction_award(curve, accepted_mw, self.rules)
            first += len(curve.step_mw)
        gap_mw = need_mw - taken_mw.sum(axis=1)
        lost = self.rules.value_of_lost_load * np.maximum(gap_mw, 0).sum()
        cost = scenarios.axis.period_h * float(np.vdot(taken_mw, price) + lost)
        cost += sum(curve.least_cost for curve in curves)
        prices = np.clip(prices, self.rules.floor, self.rules.cap)
        return Clearing.certain(
            awards,
            np.tile(prices, (len(self.network.buses), 1)),
            cost,
            self._spread(gap_mw, least_mw, offers),
        )

    def _spread(self, gap_mw: Array, least_mw: Array, offers: Sequence[Offer]) -> Array | None:
        """Place a shortfall where the demand is, and a surplus where the must-run output is."""
        if np.abs(gap_mw).max() < 1e-7:
            return None
        weights = np.maximum(-np.sign(gap_mw) * least_mw, 0)
        shares = weights / np.maximum(weights.sum(axis=0), 1e-12)
        at_buses = np.zeros((len(self.network.buses), len(gap_mw)))
        np.add.at(at_buses, [self.network.index[offer.bus] for offer in offers], shares * gap_mw)
        return at_buses
