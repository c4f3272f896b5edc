"""Replayed prices: the case moves none of them."""

from collections.abc import Iterator, Sequence

import numpy as np

from market.audit.findings import CHECKS, Finding
from market.day import MarketDay
from market.offers.outside import OutsideOffer


@CHECKS.register("outside")
def check_outside(offers: Sequence[OutsideOffer], day: MarketDay) -> Iterator[Finding]:
    for offer in offers:
        for stage, used, given in (
            ("day-ahead", day.clearing.prices, offer.price),
            ("real-time", day.operation.prices, offer.real_time_price),
        ):
            wrong = ~(np.abs(used - given[: used.shape[1]]).max(axis=0) < 1e-6)
            if wrong.any():
                detail = f"the {stage} price is not the one replayed"
                yield Finding("price", offer.name, int(wrong.argmax()), detail)
