"""Forwards: each one's line of the ledger, against its terms, the prices and the farm's meter."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from market.audit.findings import CENT, Finding
from market.day import MarketDay
from market.settlement.ledger import Entry


def check_forwards(
    forwards: Iterable[Any], day: MarketDay, entries: Iterable[Entry]
) -> Iterator[Finding]:
    """A forward has a name, seller, buyer, bus and price, and `mw` or a `share` of a `farm`."""
    period_h = day.offers[0].axis.period_minutes / 60
    overpaid: dict[tuple[str, str], float] = defaultdict(float)
    for payer, payee, item, name, amount in entries:
        if item == "contract_forward":
            overpaid[name, payee] += amount
            overpaid[name, payer] -= amount
    for forward in forwards:
        if forward.price is not None:
            spot = day.clearing.prices[day.network.index[forward.bus]]
            mw = forward.mw[: len(spot)]
            if forward.farm is not None:
                mw = forward.share * day.operation.deliveries[forward.farm].mw
            due = period_h * float(np.sum(mw * forward.price) - np.sum(mw * spot))
            overpaid[forward.name, forward.seller] -= due
            overpaid[forward.name, forward.buyer] += due
    for (name, party), amount in overpaid.items():
        if not abs(amount) <= CENT:
            yield Finding("forward", name, -1, f"{party}'s money is off by {amount:,.2f}")
