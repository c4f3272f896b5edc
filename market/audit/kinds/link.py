"""Links: the flow stays within the limit of each direction."""

from collections.abc import Iterator, Sequence

import numpy as np

from market.audit.findings import CHECKS, Finding, excess
from market.day import MarketDay
from market.offers.link import LinkOffer


@CHECKS.register("link")
def check_links(links: Sequence[LinkOffer], day: MarketDay) -> Iterator[Finding]:
    for link in links:
        award, delivery = day.clearing.awards[link.name], day.operation.deliveries[link.name]
        for stage, mw in (("schedule", award.mw), ("real time", delivery.mw)):
            over_mw = np.maximum(mw - link.limit_mw, -mw - link.reverse_limit_mw)
            yield from excess("line", [link.name], over_mw, f"{stage}: overloaded")
