"""What reserve is paid."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import PRODUCTS
from market.day import MarketDay

ACCEPTED_MW = 10 * NEGLIGIBLE_MW


class ReserveBill(NamedTuple):
    payment: float = 0.0
    penalty: float = 0.0
    offered_cost: float = 0.0
    true_cost: float = 0.0


def highest_accepted(day: MarketDay) -> dict[str, Array]:
    """The price of each product by period. It is zero where none was bought."""
    periods = day.clearing.prices.shape[1]
    prices = {product: np.zeros(periods) for product in PRODUCTS}
    for offer in day.offers:
        award = day.clearing.awards[offer.name]
        for product, offered in offer.reserve_prices().items():
            accepted = offered[:periods] * (award.reserve(product) > ACCEPTED_MW)
            np.maximum(prices[product], accepted, out=prices[product])
    if (outside := day.clearing.counterparty) is not None:
        prices |= {product: bid[:periods] for product, bid in outside.reserve_bids.items()}
    return prices


def reserve_bills(day: MarketDay, uniform: Mapping[str, Array]) -> dict[str, ReserveBill]:
    bills, periods = {}, day.clearing.prices.shape[1]
    for offer in day.offers:
        if not (offered := offer.reserve_prices()):
            continue
        award, true = day.clearing.awards[offer.name], day.truths[offer.name].reserve_prices()
        missing_up_mw = day.operation.deliveries[offer.name].undelivered_mw
        totals = np.zeros(4)
        for product, asked in offered.items():
            price = asked[:periods]
            if day.rules.reserve_pricing == "uniform":
                price = np.maximum(uniform[product], award.reserve_value.get(product, 0.0))
            missing_mw = np.zeros(periods) + (missing_up_mw if product == "up" else 0.0)
            there_mw = award.reserve(product) - missing_mw
            totals += (
                price @ there_mw,
                day.rules.reserve_penalty_factor * price @ missing_mw,
                asked[:periods] @ there_mw,
                true[product][:periods] @ there_mw,
            )
        bills[offer.name] = ReserveBill(*(day.axis.period_h * totals).tolist())
    return bills
