"""The ledger against price times quantity, and the operator's account."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from market.audit.findings import TOLERANCE_MW, Finding
from market.core.arrays import Array
from market.day import MarketDay
from market.settlement import OPERATOR, Settlement

CENT = 0.01


def check_money(day: MarketDay, settlement: Settlement) -> Iterator[Finding]:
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
    due = _energy_due(day, settlement)
    for item, amounts in due.items():
        for offer, owed in zip(day.offers, amounts.tolist(), strict=True):
            if not abs((got := paid.get((offer.name, item), 0.0)) - owed) <= CENT:
                yield Finding("payment", offer.name, -1, f"{item} is {got:,.2f}, not {owed:,.2f}")
    prices = np.array([day.clearing.prices, day.operation.prices])
    if not (prices.min() >= day.rules.floor - CENT and prices.max() <= day.rules.cap + CENT):
        yield Finding("price", "system", -1, "a price is outside the floor and the cap")


def _energy_due(day: MarketDay, settlement: Settlement) -> dict[str, Array]:
    tables = [day.clearing.prices, day.operation.prices]
    tables += [settlement.surplus_prices, settlement.deficit_prices]
    ahead, now, surplus, deficit = day.placement.T @ np.array(tables)
    sold_mw, moved_mw, own_mw = np.zeros((3, *ahead.shape))
    as_bid = {}
    for row, offer in enumerate(day.offers):
        award, delivery = day.clearing.awards[offer.name], day.operation.deliveries[offer.name]
        if offer.paid_as_delivered:
            sold_mw[row] = delivery.mw
            if (tariff := offer.tariff(day.rules)) is not None:
                ahead[row] = tariff
            continue
        sold_mw[row], own_mw[row] = award.mw, delivery.imbalance_mw
        moved_mw[row] = delivery.mw - award.mw
        outcome = day.outcomes.get(offer.name)
        if outcome is not None and outcome.traded_mw is not None:
            moved_mw[row] -= outcome.traded_mw
        if award.payment is not None:
            as_bid[row] = award.payment.sum()
    period_h = day.axis.period_h
    energy = period_h * (sold_mw * ahead).sum(axis=1)
    energy[list(as_bid)] = list(as_bid.values())
    imbalance = np.maximum(own_mw, 0) * surplus + np.minimum(own_mw, 0) * deficit
    return {
        "energy": energy,
        "balancing": period_h * ((moved_mw - own_mw) * now).sum(axis=1),
        "imbalance": period_h * imbalance.sum(axis=1),
    }


def _reserve_due(day: MarketDay, settlement: Settlement) -> dict[str, Array]:
    payment, penalty = np.zeros((2, len(day.offers)))
    for row, offer in enumerate(day.offers):
        award, delivery = day.clearing.awards[offer.name], day.operation.deliveries[offer.name]
        for product, asked in offer.reserve_prices().items():
            price = asked[: len(award.mw)]
            if day.rules.reserve_pricing != "pay_as_offered":
                price = settlement.reserve_prices[product]
                price = np.maximum(price, award.reserve_value.get(product, 0))
            payment[row] += award.reserve(product) @ price
            if product == "up" and delivery.undelivered_mw.ndim:
                lost = delivery.undelivered_mw @ price
                payment[row] -= lost
                penalty[row] -= day.rules.reserve_penalty_factor * lost
    return {"reserve": day.axis.period_h * payment, "reserve_penalty": day.axis.period_h * penalty}


def _make_whole_due(day: MarketDay, due: Mapping[str, Array]) -> Array:
    short = np.zeros(len(day.offers))
    income = due["energy"] + due["balancing"] + due["imbalance"] + due["reserve"]
    for row, offer in enumerate(day.offers):
        if offer.made_whole and day.rules.make_whole:
            award, delivery = day.clearing.awards[offer.name], day.operation.deliveries[offer.name]
            cost = sum(offer.costs(award, delivery).values()) - offer.costs_not_guaranteed(delivery)
            if cost > (at_cap := day.rules.cap * day.axis.energy_mwh(delivery.mw)):
                true_cost = sum(day.truths[offer.name].costs(award, delivery).values())
                cost = min(cost, max(true_cost, at_cap))
            for product, asked in offer.reserve_prices().items():
                cost += day.axis.period_h * float(award.reserve(product) @ asked[: len(award.mw)])
            short[row] = max(0.0, cost - income[row])
    return short


def _charges_due(
    day: MarketDay, paid: Mapping[tuple[str, str], float], due: Mapping[str, Array]
) -> dict[str, Array]:
    """Consumers share each of the operator's costs and gains by the energy that they used."""
    consumes = np.array([offer.consumer is not None for offer in day.offers], dtype=float)
    mw = np.array([day.operation.deliveries[offer.name].mw for offer in day.offers])
    used_mwh = consumes * np.maximum(-mw, 0).sum(axis=1)
    weights = used_mwh if used_mwh.any() else consumes
    totals = {
        "reserve_charge": -(due["reserve"] + due["reserve_penalty"]).sum(),
        "uplift_charge": -due["make_whole"].sum(),
    }
    for item in ("congestion_rent", "residual"):
        totals[item] = sum(paid.get((offer.name, item), 0.0) for offer in day.offers)
    return {item: total * weights / weights.sum() for item, total in totals.items()}


def _check_reserve_prices(day: MarketDay, settlement: Settlement) -> Iterator[Finding]:
    for offer in day.offers:
        for product, asked in offer.reserve_prices().items():
            held = day.clearing.awards[offer.name].reserve(product) > 2 * TOLERANCE_MW
            below = held & (settlement.reserve_prices[product] < asked[: len(held)] - CENT)
            if below.any():
                detail = f"the price of {product} reserve is below its accepted offer"
                yield Finding("price", offer.name, int(below.argmax()), detail)
