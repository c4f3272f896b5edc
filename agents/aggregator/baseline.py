"""Customers who are paid against a measured baseline, and raise it where that pays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.offers.metering import Metering, PoolOutcome


@dataclass(frozen=True)
class Reading:
    """One day as the meters show it. Arrays are (classes, periods)."""

    uncut_mw: Array
    """What would have been used with no call, inflation included."""
    baseline_mw: Array
    overpaid_mw: Array
    """The cut paid for, less the cut delivered."""
    reward: Array
    """Per MWh paid for."""
    raising_pays: Array
    """What one MW more on every quiet day would have earned, per hour."""
    is_quiet: bool


def inflation_mw(rule: Metering, load_mw: Array, most_mw: Array, paid: Array) -> Array:
    """The load that each class adds, once it knows what is asked of it day-ahead.

    `paid` is what one MW more of today's baseline earns it, per hour.
    """
    if not len(rule.latest_prices):
        return 0 * most_mw
    if paid.any():
        net_cost = rule.latest_prices.mean(axis=0) - rule.inflation_value
        return _before_the_call_mw(rule, load_mw, most_mw, paid, net_cost)
    return np.asarray(most_mw * _pays_on_a_quiet_day(rule))


def _pays_on_a_quiet_day(rule: Metering) -> Any:
    """Whether r m / n exceeds the net cost, where n days are averaged.

    With E events for Q quiet days, each of those counts towards m = days * E / Q events. Days
    before the run count as quiet. A call at short notice adds nothing to E: the extra load runs
    that day too, and takes from the cut what it adds to the baseline.
    """
    quiet_days = max((~rule.event_gains.any(axis=(1, 2))).sum(), 1)
    gain = rule.event_gains.sum(axis=0) / quiet_days * rule.days / rule.highest_days
    prices = rule.quiet_prices if len(rule.quiet_prices) else rule.latest_prices
    net_cost = prices.mean(axis=0) - rule.inflation_value
    # Only the highest days count, so no more than those need be raised.
    staying = rule.quiet_raised[max(len(rule.quiet_raised) + 1 - rule.days, 0) :]
    return (gain > np.maximum(net_cost, 0)) & (staying.sum(axis=0) < rule.highest_days)


def _before_the_call_mw(
    rule: Metering, load_mw: Array, most_mw: Array, paid: Array, net_cost: Array
) -> Array:
    """Load in the adjustment's window raises the baseline of all the day's calls, up to the cap."""
    called, added_mw = paid.any(axis=0), 0 * most_mw
    window = _window(rule, called)
    if not (count := window.stop - window.start):
        return added_mw
    unadjusted_mw = _unadjusted_mw(rule, load_mw, called)[:, window].sum(axis=1)
    room_mw = (1 + rule.adjustment_cap) * unadjusted_mw - load_mw[:, window].sum(axis=1)
    gain = paid.sum(axis=1) / count
    for period in window.start + np.argsort(net_cost[window], kind="stable"):
        useful_mw = np.clip(room_mw - added_mw.sum(axis=1), 0, most_mw[:, period])
        added_mw[:, period] = useful_mw * (gain > max(net_cost[period], 0))
    return added_mw


def _window(rule: Metering, called: Any) -> slice:
    first = int(np.argmax(called))
    return slice(max(first - rule.adjustment_periods, 0), first)


def _unadjusted_mw(rule: Metering, true_mw: Array, called: Any) -> Array:
    """The mean of the days that were highest in the periods called.

    Today's true load stands in for quiet days that have not been metered yet.
    """
    missing_mw = np.broadcast_to(true_mw, (rule.days - len(rule.quiet_mw), *true_mw.shape))
    days_mw = np.concatenate((missing_mw, rule.quiet_mw))
    order = np.argsort((days_mw @ called).round(6), axis=0, kind="stable")
    highest_mw = np.take_along_axis(days_mw, order[-rule.highest_days :, :, None], axis=0)
    return np.asarray(highest_mw.mean(axis=0))


def read_meters(rule: Metering, day: PoolOutcome, recovery_mw: Array, sudden_mw: Array) -> Reading:
    """A call on part of a class reaches that part of its customers, and of its baseline's error.

    `sudden_mw` is what was asked of each class at short notice, and `recovery_mw` is the pool's
    recovery of the operator's calls.
    """
    asked_mw = day.asked_mw + sudden_mw
    asked_mw = asked_mw * (asked_mw > NEGLIGIBLE_MW)
    called, share = asked_mw.any(axis=0), asked_mw / np.maximum(day.pool_mw, 1e-12)
    rewards = day.asked_mw * day.reward + sudden_mw * rule.energy_price
    reward = np.divide(rewards, asked_mw, out=0 * rewards, where=asked_mw > 0)
    honest_mw = day.uncut_mw + day.shares * recovery_mw
    uncut_mw = honest_mw + day.inflation_mw
    baseline_mw, pays = _unadjusted_mw(rule, honest_mw, called), share * reward
    window = _window(rule, called)
    if count := window.stop - window.start:
        before_mw = baseline_mw[:, window].mean(axis=1, keepdims=True)
        error_mw = uncut_mw[:, window].mean(axis=1, keepdims=True) - before_mw
        most_mw = rule.adjustment_cap * before_mw
        baseline_mw = baseline_mw + np.clip(error_mw, -most_mw, most_mw)
        pays[:, window] -= pays.sum(axis=1, keepdims=True) / count * (np.abs(error_mw) < most_mw)
    overpaid_mw = np.maximum(share * (baseline_mw - uncut_mw), -day.participation * asked_mw)
    return Reading(uncut_mw, baseline_mw, overpaid_mw, reward, pays, not called.any())


def remembered(rule: Metering, day: PoolOutcome, reading: Reading, prices: Array) -> dict[str, Any]:
    """What the meters and the customers carry into tomorrow."""

    def added(days: Array, today: Array, counts: bool = True, kept: int = rule.days) -> Any:
        return [*days.tolist(), *[today.tolist()] * counts][-kept:]

    gain = reading.raising_pays * day.asked_mw.any()
    return {
        "quiet_mw": added(rule.quiet_mw, reading.uncut_mw, reading.is_quiet),
        "quiet_raised": added(rule.quiet_raised, np.sign(day.inflation_mw), reading.is_quiet),
        "quiet_prices": added(rule.quiet_prices, prices, reading.is_quiet),
        "latest_prices": added(rule.latest_prices, prices),
        "event_gains": added(rule.event_gains, gain, kept=len(rule.event_gains)),
    }
