"""Virtual traders: within their bids and their credit, with nothing delivered, and charged."""

from collections.abc import Iterator, Mapping

import numpy as np

from market.audit.assets import CHECKS, AssetAudit
from market.audit.book import Book
from market.audit.evidence import AHEAD
from market.audit.findings import Finding, excess, would_move
from market.core.arrays import Array
from market.offers.virtual import VirtualOffer
from market.settlement.ledger import OPERATOR


@CHECKS.register("virtual")
class VirtualAudit(AssetAudit[VirtualOffer]):
    def read(self) -> None:
        bid_mw = self.stacked(offer.position_mw for offer in self.offers)
        self.least_mw, self.most_mw = np.minimum(bid_mw, 0), np.maximum(bid_mw, 0)
        self.asked = self.stacked(offer.limit_price for offer in self.offers)
        self.backed = self.stacked(award.plan.get("backed") for award in self.awards)

    def limits(self) -> Iterator[Finding]:
        mw, (credit_mw,) = self.scheduled_mw, self.columns(self.truths, "limit_mw")
        over_mw = np.maximum(mw - self.most_mw, self.least_mw - mw)
        yield from excess("limit", self.names, over_mw, f"{AHEAD}: outside its bid")
        yield from excess("limit", self.names, np.abs(mw) - credit_mw, "beyond its credit")
        yield from excess("limit", self.names, np.abs(self.actual_mw), "delivers energy")

    def support_ahead(self) -> Iterator[Finding]:
        mw, names = self.scheduled_mw, self.names
        # A sale that reserve must back is worth less than the price of energy.
        room_mw = self.most_mw * (1 - self.backed) - mw
        what = f"{AHEAD}: gains by selling more"
        yield from would_move(names, room_mw, self.ahead.low - self.asked, what)
        what = f"{AHEAD}: gains by selling less"
        yield from would_move(names, mw - self.least_mw, self.asked - self.ahead.high, what)

    def sets_real_time_price(self, side: Array) -> bool:
        return False

    def dearest_ahead(self) -> Array:
        """A sale also uses reserve, whose worth in a shortage has no bound."""
        asked = np.where(self.backed * self.most_mw > 0, np.inf, self.asked)
        return np.where(self.most_mw > self.least_mw, asked, -np.inf)

    def bear_charges(self, book: Book, reserve_prices: Mapping[str, Array]) -> None:
        evidence, sold_mw = self.evidence, np.maximum(self.scheduled_mw, 0)
        gaps = evidence.ahead.paid - evidence.now.paid
        local = (gaps[self.bus] - gaps.mean(axis=0)) * (not evidence.day.lines_bind_ahead)
        duals = self.stacked(award.reserve_value.get("up") for award in self.awards)
        due = {
            "real_time_congestion": self.worth(local, self.scheduled_mw),
            "reserve_charge": self.worth(
                np.maximum(duals, reserve_prices["up"]), sold_mw * self.backed
            ),
            "uplift_charge": self._shares_of_starts(book, sold_mw),
        }
        for item, amounts in due.items():
            book.causes[item] -= float(amounts.sum())
            for offer, amount in zip(self.offers, amounts.tolist(), strict=True):
                book.owe(offer.owner, OPERATOR, item, offer.name, amount)

    def _shares_of_starts(self, book: Book, sold_mw: Array) -> Array:
        """Each real-time start's uplift falls on all that was short while the unit was on."""
        evidence, shares = self.evidence, np.zeros(len(self.names))
        exempt = np.array([[getattr(offer, "exempt", False)] for offer in evidence.offers])
        own_mw = np.where(exempt, evidence.actual_mw - evidence.scheduled_mw, evidence.imbalance_mw)
        short_mw = sold_mw.sum(axis=0) - np.minimum(own_mw, 0).sum(axis=0)
        uplift = book.income["make_whole"] + book.income["opportunity"]
        for row in np.flatnonzero(uplift):
            on = evidence.deliveries[row].on - evidence.awards[row].on > 1e-4
            if np.any(on) and short_mw[on].sum() * self.period_h > 1e-4:
                shares += uplift[row] * sold_mw[:, on].sum(axis=1) / short_mw[on].sum()
        return shares
