"""Prices that the market's limits set, and not its offers."""

from market.core.arrays import Array
from market.core.rules import Rules

_AT_LIMIT = 1e-6


def limit_notes(market: str, prices: Array, rules: Rules) -> list[str]:
    """What to tell the user of one day's prices in the day-ahead or the real-time market."""
    reached = {
        f"market.price_cap, {rules.cap:g}": prices.max() >= rules.cap - _AT_LIMIT,
        f"market.price_floor, {rules.floor:g}": prices.min() <= rules.floor + _AT_LIMIT,
    }
    return [f"the {market} price stood at {limit}" for limit in filter(reached.get, reached)]
