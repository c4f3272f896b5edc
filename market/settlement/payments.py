"""Settling a day: energy, reserve, make-whole, true costs, and the operator's account."""

from dataclasses import dataclass

import numpy as np

from market.core.arrays import Array
from market.day import MarketDay
from market.offers import Offer
from market.settlement.imbalance import IMBALANCE_RULES
from market.settlement.ledger import COSTS, OPERATOR, Ledger
from market.settlement.reserve import ReserveBill, highest_accepted, reserve_bills

NO_RESERVE = ReserveBill()


@dataclass(frozen=True)
class Settlement:
    """The ledger, reserve prices by period, and imbalance prices by bus and period."""

    ledger: Ledger
    reserve_prices: dict[str, Array]
    surplus_prices: Array
    deficit_prices: Array


def settle(day: MarketDay) -> Settlement:
    rules, ledger = day.rules, Ledger()
    rule = IMBALANCE_RULES[rules.imbalance.rule]
    surplus, deficit = rule(day.clearing.prices, day.operation.prices, rules.imbalance)
    reserve_prices = highest_accepted(day)
    bills = reserve_bills(day, reserve_prices)
    ahead, now = day.placement.T @ day.clearing.prices, day.placement.T @ day.operation.prices
    energy = _energy_amounts(day, ahead, now, day.placement.T @ surplus, day.placement.T @ deficit)
    uplift = 0.0
    for place, offer in enumerate(day.offers):
        amounts, bill = energy[place], bills.get(offer.name, NO_RESERVE)
        _pay_energy(ledger, day, offer, amounts, ahead[place], now[place])
        if bill is not NO_RESERVE:
            ledger.pay(OPERATOR, offer.owner, "reserve", offer.name, bill.payment)
            ledger.pay(offer.owner, OPERATOR, "reserve_penalty", offer.name, bill.penalty)
            ledger.pay(offer.owner, COSTS, "standby", offer.name, bill.true_cost)
        costs = _pay_costs(ledger, day, offer)
        if rules.make_whole:
            short = _guaranteed(day, offer, costs) + bill.offered_cost - sum(amounts) - bill.payment
            ledger.pay(OPERATOR, offer.owner, "make_whole", offer.name, max(0.0, short))
            uplift += max(0.0, short)
    reserve = sum(bill.payment - bill.penalty for bill in bills.values())
    _pass_to_load(ledger, day, {"reserve_charge": reserve, "uplift_charge": uplift}, ahead)
    return Settlement(ledger, reserve_prices, surplus, deficit)


def _energy_amounts(
    day: MarketDay, ahead: Array, now: Array, surplus: Array, deficit: Array
) -> list[list[float]]:
    """What each asset is owed for its position, for what was asked of it, and for its imbalance."""
    awards = [day.clearing.awards[offer.name] for offer in day.offers]
    deliveries = [day.operation.deliveries[offer.name] for offer in day.offers]
    scheduled_mw = np.array([award.mw for award in awards])
    actual_mw = np.array([delivery.mw for delivery in deliveries])
    own_mw = np.array([delivery.imbalance_mw for delivery in deliveries])
    asked_mw = actual_mw - scheduled_mw - own_mw
    earned = ahead * scheduled_mw
    for place, (offer, award) in enumerate(zip(day.offers, awards, strict=True)):
        outcome = day.outcomes.get(offer.name)
        if offer.paid_as_delivered:
            tariff = offer.tariff(day.rules)
            earned[place] = actual_mw[place] * (ahead[place] if tariff is None else tariff)
            asked_mw[place] = 0
            continue
        if award.payment is not None:
            earned[place] = award.payment * day.axis.per_hour
        if outcome is not None and outcome.traded_mw is not None:
            asked_mw[place] -= outcome.traded_mw
    parts = (earned, asked_mw * now, own_mw * np.where(own_mw > 0, surplus, deficit))
    amounts: list[list[float]] = (day.axis.period_h * np.sum(parts, axis=2)).T.tolist()
    return amounts


def _pay_energy(
    ledger: Ledger, day: MarketDay, offer: Offer, amounts: list[float], ahead: Array, now: Array
) -> None:
    energy, balancing, imbalance = amounts
    if offer.consumer is not None and offer.customers_mw is not None:
        bought = day.axis.money(ahead, day.axis.in_day(offer.customers_mw))
        refund = day.axis.money(now, day.operation.deliveries[offer.name].shed_mw)
        ledger.pay(offer.consumer, OPERATOR, "energy", offer.name, bought)
        ledger.pay(OPERATOR, offer.consumer, "balancing", offer.name, refund)
        energy, balancing = energy + bought, balancing - refund
    ledger.pay(OPERATOR, offer.owner, "energy", offer.name, energy)
    ledger.pay(OPERATOR, offer.owner, "balancing", offer.name, balancing)
    ledger.pay(OPERATOR, offer.owner, "imbalance", offer.name, imbalance)


def _pay_costs(ledger: Ledger, day: MarketDay, offer: Offer) -> dict[str, float]:
    award, delivery = day.clearing.awards[offer.name], day.operation.deliveries[offer.name]
    costs, bearer = day.truths[offer.name].costs(award, delivery), offer.owner
    if offer.consumer is not None:
        bearer = offer.consumer
        ledger.pay(bearer, COSTS, "lost_load", offer.name, offer.lost_load_cost(delivery))
        if bearer != offer.owner:
            ledger.pay(offer.owner, bearer, "reward", offer.name, sum(costs.values()))
    for item, amount in costs.items():
        ledger.pay(bearer, COSTS, item, offer.name, amount)
    return costs


def _guaranteed(day: MarketDay, offer: Offer, true_costs: dict[str, float]) -> float:
    """The offered costs that the operator stands behind; minus infinity if there are none."""
    if not offer.made_whole:
        return -np.inf
    award, delivery = day.clearing.awards[offer.name], day.operation.deliveries[offer.name]
    truthful = offer is day.truths[offer.name]
    offered = true_costs if truthful else offer.costs(award, delivery)
    # Real time starts units whatever they ask, so padded costs stop at the cap for each MWh.
    most = max(sum(true_costs.values()), day.rules.cap * day.axis.energy_mwh(delivery.mw))
    return min(sum(offered.values()) - offer.costs_not_guaranteed(delivery), most)


def _pass_to_load(ledger: Ledger, day: MarketDay, charges: dict[str, float], ahead: Array) -> None:
    """Close the operator's account, in proportion to each consumer's energy over the day."""
    clearing = day.clearing
    rent = -day.axis.money(ahead, np.array([clearing.awards[o.name].mw for o in day.offers]))
    if clearing.unbalanced_mw is not None:
        rent -= day.axis.money(clearing.prices, clearing.unbalanced_mw)
    charges["congestion_rent"] = -rent if abs(rent) > 1e-3 else 0.0
    charges["residual"] = -ledger.balances().get(OPERATOR, 0.0) - sum(charges.values())
    if (outside := clearing.counterparty) is not None:
        for item, amount in charges.items():
            ledger.pay(outside.owner, OPERATOR, item, outside.name, amount)
        return
    shares = day.consumption_shares()
    for item, amount in charges.items():
        for offer, share in shares if amount else ():
            ledger.pay(offer.consumer or offer.owner, OPERATOR, item, offer.name, amount * share)
