"""Links: the flow keeps its limits, and goes where the prices at its two ends send it."""

from collections.abc import Iterable, Iterator

import numpy as np

from market.audit.assets import CHECKS, AssetAudit
from market.audit.book import Book
from market.audit.evidence import AHEAD, REAL_TIME, PriceRange
from market.audit.findings import SPECK_MW, Finding, excess, would_move
from market.core.arrays import Array
from market.offers.link import LinkOffer


@CHECKS.register("link")
class LinkAudit(AssetAudit[LinkOffer]):
    def read(self) -> None:
        fields = ("limit_mw", "reverse_limit_mw", "efficiency", "price")
        self.limit_mw, self.back_mw, self.efficiency, self.price = self.columns(
            self.offers, *fields
        )
        self.end = [self.evidence.day.network.index[link.end] for link in self.offers]
        placement, each = self.evidence.placement[:, self.rows], np.arange(len(self.end))
        placement[self.bus, each] = -1
        placement[self.end, each] += self.efficiency[:, 0]

    def limits(self) -> Iterator[Finding]:
        for stage, mw in ((AHEAD, self.scheduled_mw), (REAL_TIME, self.actual_mw)):
            over_mw = np.maximum(mw - self.limit_mw, -mw - self.back_mw)
            yield from excess("line", self.names, over_mw, f"{stage}: overloaded")

    def support_ahead(self) -> Iterator[Finding]:
        if self.evidence.one_stage and self.evidence.day.lines_bind_ahead:
            yield from self._support(AHEAD, self.scheduled_mw, self.evidence.ahead)

    def support_in_real_time(self) -> Iterator[Finding]:
        if self.rules.network != "none":
            yield from self._support(REAL_TIME, self.actual_mw, self.evidence.now)

    def _support(self, stage: str, mw: Array, prices: PriceRange) -> Iterator[Finding]:
        here, there = prices.at(self.bus), prices.at(self.end)
        gain = self.efficiency * there.low - here.high - np.sign(mw + SPECK_MW) * self.price
        yield from would_move(
            self.names, self.limit_mw - mw, gain, f"{stage}: gains by sending more"
        )
        gain = here.low - self.efficiency * there.high + np.sign(mw - SPECK_MW) * self.price
        yield from would_move(
            self.names, mw + self.back_mw, gain, f"{stage}: gains by sending less"
        )

    def settle(self, book: Book) -> Iterable[Finding]:
        (price,) = self.columns(self.truths, "price")
        self.bear(book, "transport", self.worth(price, np.abs(self.actual_mw)))
        return ()
