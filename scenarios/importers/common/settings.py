"""Market settings that suit an imported case."""

import numpy as np

from market.core.time_axis import HOURS_A_DAY
from scenarios.importers.common.draft import Draft, Item
from scenarios.importers.common.parts import price_range

LOST_LOAD_FACTOR = 100
"""Congestion can lift a bus's price far above every offer, and shedding must not cap it."""
FEW_CHOICES = 600
"""On-or-off choices in a day, up to which a search proves the optimum within seconds."""
FEW_BLOCKS = 5_000
"""Blocks times periods, up to which the last digits of a bound are cheap to prove."""


def dearest_price(draft: Draft) -> float:
    """The largest cost of a MWh in the case, up or down."""
    prices = [abs(item.get("price", 0)) for item in draft.items(*draft.sections)]
    for unit in draft.items("generators"):
        extra = np.abs(draft.values(unit.get("extra_price", 0))).max()
        prices.append(max(map(abs, price_range(unit))) + extra)
    return float(max(prices, default=0))


def price_lost_load(draft: Draft) -> None:
    """For sources that never shed load: a value too high to be chosen while a unit can run."""
    least = max(LOST_LOAD_FACTOR * dearest_price(draft), 10_000)
    draft.shed_at(float(10 ** np.ceil(np.log10(least))))


def choose_gap(draft: Draft) -> None:
    """As tight a gap as is cheap to prove. A large commitment keeps the market's default."""
    if draft.market["clearing"] == "auction":
        return
    units, periods = draft.items("generators"), _periods(draft)
    free = [unit for unit in units if not unit.get("must_run")]
    if periods * (len(free) + len(draft.items("storage", "aggregators"))) > FEW_CHOICES:
        return
    small = periods * sum(map(_blocks, units)) <= FEW_BLOCKS and not draft.in_files
    draft.market["gap"] = 1e-6 if small else 1e-4


def _periods(draft: Draft) -> int:
    """In one clearing."""
    lists = [len(load["mw"]) for load in draft.items("loads") if isinstance(load["mw"], list)]
    hours = HOURS_A_DAY + draft.market.get("look_ahead_h", 0)
    return int(max(lists, default=hours * 60 // draft.period_minutes))


def _blocks(unit: Item) -> int:
    return int(unit["cost_curve"]["blocks"]) if "cost_curve" in unit else len(unit["blocks"])
