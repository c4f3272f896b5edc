"""The ledger against price times quantity, and the operator's account."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from market.arrays import Array
from market.audit.findings import Finding
from market.record import Trading
from market.settlement import OPERATOR, Settlement

CENT = 0.01


def check_money(day: Trading, settlement: Settlement) -> Iterator[Finding]:
    paid: dict[tuple[str, str], float] = defaultdict(float)
    for payer, payee, item, asset, amount in settlement.ledger.entries:
        if not amount >= 0:
            yield Finding("payment", asset, -1, f"{item} is {amount:g}")
        if payer == OPERATOR:
            paid[asset, item] += amount
        if payee == OPERATOR:
            paid[asset, item] -= amount
    if not abs(left := -sum(paid.values())) <= CENT:
        yield Finding("operator", OPERATOR, -1, f"its account ends the day at {left:,.2f}")
    for item, amounts in _due(day, settlement).items():
        for offer, due in zip(day.offers, amounts.tolist(), strict=True):
            if not abs((got := paid.get((offer.name, item), 0.0)) - due) <= CENT:
                yield Finding("payment", offer.name, -1, f"{item} is {got:,.2f}, not {due:,.2f}")
    for (asset, item), amount in paid.items():
        if item == "make_whole" and amount < 0:
            yield Finding("payment", asset, -1, "a make-whole payment goes to the operator")
    prices = np.array([day.clearing.prices, day.operation.prices])
    if not (prices.min() >= day.rules.floor - CENT and prices.max() <= day.rules.cap + CENT):
        yield Finding("price", "system", -1, "a price is outside the floor and the cap")


def _due(day: Trading, settlement: Settlement) -> dict[str, Array]:
    tables = (day.clearing.prices, day.operation.prices)
    tables += (settlement.surplus_prices, settlement.deficit_prices)  # type: ignore[assignment]
    ahead, now, surplus, deficit = day.placement.T @ np.array(tables)
    sold_mw, moved_mw, own_mw = np.zeros((3, *ahead.shape))
    reserve = np.zeros(len(day.offers))
    fixed = {}
    for row, offer in enumerate(day.offers):
        award, delivery = day.clearing.awards[offer.name], day.operation.deliveries[offer.name]
        if offer.paid_as_delivered:
            sold_mw[row] = delivery.mw
            if (tariff := offer.tariff(day.rules)) is not None:
                ahead[row] = tariff
            continue
        sold_mw[row], moved_mw[row], own_mw[row] = award.mw, delivery.mw, delivery.imbalance_mw
        moved_mw[row] -= award.mw
        outcome = day.outcomes.get(offer.name)
        if outcome is not None and outcome.traded_mw is not None:
            moved_mw[row] -= outcome.traded_mw
        if award.payment is not None:
            fixed[row] = award.payment.sum()
        for product, asked in offer.reserve_prices().items():
            held_mw = award.reserve(product)
            if product == "up":
                held_mw = held_mw - delivery.detail.get("undelivered", 0)
            price = np.maximum(
                settlement.reserve_prices[product], award.reserve_value.get(product, 0)
            )
            as_offered = day.rules.reserve_pricing == "pay_as_offered"
            reserve[row] += held_mw @ (asked[: len(held_mw)] if as_offered else price)
    energy = (sold_mw * ahead).sum(axis=1)
    energy[list(fixed)] = list(fixed.values())
    imbalance = np.maximum(own_mw, 0) * surplus + np.minimum(own_mw, 0) * deficit
    return {
        "energy": energy,
        "balancing": ((moved_mw - own_mw) * now).sum(axis=1),
        "imbalance": imbalance.sum(axis=1),
        "reserve": reserve,
    }
