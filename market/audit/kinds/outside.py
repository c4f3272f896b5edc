"""Replayed prices: the case moves none of them."""

from collections.abc import Iterator

import numpy as np

from market.audit.assets import CHECKS, AssetAudit
from market.audit.findings import Finding, first_periods
from market.offers.outside import OutsideOffer


@CHECKS.register("outside")
class OutsideAudit(AssetAudit[OutsideOffer]):
    def limits(self) -> Iterator[Finding]:
        for offer in self.offers:
            for stage, used, given in (
                ("day-ahead", self.evidence.ahead.paid, offer.price),
                ("real-time", self.evidence.now.paid, offer.real_time_price),
            ):
                off = np.abs(used - given[: self.periods]).max(axis=0, keepdims=True)
                for _, period in first_periods(~(off < 1e-6)):
                    detail = f"the {stage} price is not the one replayed"
                    yield Finding("price", offer.name, period, detail)
