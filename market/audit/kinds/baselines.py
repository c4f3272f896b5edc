"""Measured baselines: the load that customers add, and what they are paid beyond their cuts."""

from collections.abc import Iterator

import numpy as np

from market.audit.book import Book
from market.audit.findings import Finding, excess
from market.core.arrays import NEGLIGIBLE_MW, Array, Ints
from market.core.awards import Delivery, Outcome
from market.offers import AggregatorOffer
from market.offers.metering import Metering, PoolOutcome
from market.settlement.ledger import COSTS


def settle_baseline(
    book: Book, truth: AggregatorOffer, day: Outcome | None, delivery: Delivery, prices: Array
) -> Iterator[Finding]:
    """Each class's meter is worked out again, and must add up to what the grid supplied."""
    rule, name, period_h = truth.metering, truth.name, truth.axis.period_minutes / 60
    if rule is None:
        return
    if not isinstance(day, PoolOutcome):
        yield Finding("baseline", name, -1, "its meters were not read")
        return
    added_mw, customers = day.inflation_mw, f"{name} customers"
    most_mw = rule.inflation_share * day.shares * truth.baseline_mw[: len(prices)]
    beyond_mw = np.maximum(added_mw - most_mw, -added_mw).max(axis=0)
    yield from excess("baseline", [name], beyond_mw, "inflation is outside its limit")
    book.owe(customers, truth.owner, "inflation", name, period_h * (added_mw @ prices).sum())
    worth = period_h * rule.inflation_value * added_mw.sum()
    book.owe(COSTS, customers, "inflation_value", name, worth)

    # What the grid did not supply, beyond the day-ahead cuts, was cut at short notice.
    uncut_mw = day.uncut_mw + added_mw + day.shares * delivery.recovery_mw
    ahead_mw = day.participation * day.asked_mw
    sudden_mw = (uncut_mw - ahead_mw).sum(axis=0) + delivery.mw - delivery.shed_mw
    contracted_mw = np.broadcast_to(truth.contracted_cut_mw, truth.mw.shape)[: len(prices)]
    by_contract_mw = sudden_mw - delivery.cut_mw
    wrong_mw = np.maximum(by_contract_mw - contracted_mw, -by_contract_mw)
    yield from excess("baseline", [name], wrong_mw, "the meters miss what it consumed")
    there_mw = (day.participation * day.standing_by_mw).sum(axis=0)
    late_mw = day.standing_by_mw * sudden_mw / np.where(there_mw > 0, there_mw, np.inf)
    asked_mw, due = day.asked_mw + late_mw, 0.0
    called = np.flatnonzero((asked_mw > NEGLIGIBLE_MW).any(axis=0))
    for group in range(len(asked_mw) if len(called) else 0):
        error_mw = _baseline_mw(rule, group, uncut_mw[group], added_mw[group], called)
        error_mw -= uncut_mw[group]
        for t in called[asked_mw[group, called] > NEGLIGIBLE_MW].tolist():
            rewards = day.asked_mw[group, t] * day.reward[group, t]
            rewards += late_mw[group, t] * rule.energy_price
            # As a share of the cut asked. A measured cut is never below zero.
            due += rewards * max(error_mw[t] / day.pool_mw[group, t], -day.participation[group, t])
    book.owe(truth.owner, customers, "baseline_error", name, period_h * due)


def _baseline_mw(
    rule: Metering, group: int, uncut_mw: Array, added_mw: Array, called: Ints
) -> Array:
    days_mw = [uncut_mw - added_mw] * (rule.days - len(rule.quiet_mw))
    days_mw += list(rule.quiet_mw[:, group])
    days_mw.sort(key=lambda mw: round(float(mw[called].sum()), 6))
    baseline_mw: Array = np.mean(days_mw[rule.days - rule.highest_days :], axis=0)
    if before := list(range(called[0]))[::-1][: rule.adjustment_periods]:
        expected_mw = baseline_mw[before].mean()
        ratio = uncut_mw[before].mean() / expected_mw if expected_mw else 1.0
        baseline_mw += expected_mw * min(max(ratio - 1, -rule.adjustment_cap), rule.adjustment_cap)
    return baseline_mw
