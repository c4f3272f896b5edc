"""What no single asset can show of prices: their bounds, and the choice where several fit."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from market.audit.assets import AssetAudit
from market.audit.evidence import AHEAD, REAL_TIME, Evidence
from market.audit.findings import CENT, Finding, first_periods, would_move
from market.audit.grid import FULL_MW, PowerFlow
from market.core.arrays import Array

Kinds = Sequence[AssetAudit[Any]]


def check_cap_and_floor(evidence: Evidence) -> Iterator[Finding]:
    prices, rules = np.concatenate((evidence.ahead.paid, evidence.now.paid)), evidence.rules
    if not (prices.min() >= rules.floor - CENT and prices.max() <= rules.cap + CENT):
        yield Finding("price", "system", -1, "a price is outside the floor and the cap")


def check_own_position(evidence: Evidence, kinds: Kinds) -> Iterator[Finding]:
    """The operator is short only where shedding pays, and long only at the floor."""
    if (own_mw := evidence.unbalanced_mw) is None:
        return
    buses, rules, prices = evidence.day.network.buses, evidence.rules, evidence.ahead.paid
    what = f"{AHEAD}: load is shed at a price below its value"
    yield from would_move(buses, own_mw, _shedding_price(evidence, kinds) - prices, what)
    what = f"{AHEAD}: a surplus is left at a price above the floor"
    yield from would_move(buses, -own_mw, prices - rules.floor, what)


def _shedding_price(evidence: Evidence, kinds: Kinds) -> Array:
    """By bus, the lowest value of lost load, within the cap."""
    cheapest = np.full(len(evidence.placement), evidence.rules.cap)
    for kind in kinds:
        if (values := kind.values_of_lost_load()) is not None:
            np.minimum.at(cheapest, kind.bus, values)
    return cheapest[:, None]


def check_scarcity(evidence: Evidence, kinds: Kinds, grid: PowerFlow) -> Iterator[Finding]:
    """Where nothing is short, the price is that of lost load only if the last MW is worth it."""
    prices = evidence.ahead.paid
    scarce = prices >= _shedding_price(evidence, kinds) - CENT
    if not scarce.any():
        return
    dearest = np.zeros(evidence.scheduled_mw.shape)
    for kind in kinds:
        dearest[kind.rows] = kind.dearest_ahead()
    unexplained = scarce & (prices > dearest.max(axis=0) + CENT)
    if evidence.unbalanced_mw is not None:
        unexplained &= evidence.unbalanced_mw.max(axis=0) <= 0
    if grid.limited:  # a full line can lift a bus above every offer
        unexplained &= np.ptp(prices, axis=0) < CENT
    for row, period in first_periods(grid.members @ unexplained > 0):
        detail = f"{AHEAD}: has the price of a shortage, though nothing is short"
        yield Finding("price", grid.subjects[row], period, detail)


def check_nearest(
    evidence: Evidence, kinds: Kinds, grid: PowerFlow, flow_mw: Array
) -> Iterator[Finding]:
    """A real-time price leaves the day-ahead ones only as far as some step takes it."""
    now, ahead = evidence.now, evidence.ahead.paid
    side = np.sign(now.paid - ahead) * (np.abs(now.paid - ahead) > CENT) * (now.low == now.high)
    # An island's price may be anywhere among the day-ahead prices of its buses.
    apart = np.abs(grid.members @ side) == grid.members.sum(axis=1, keepdims=True)
    if not apart.any():
        return
    sets = np.zeros(evidence.actual_mw.shape)
    for kind in kinds:
        sets[kind.rows] = kind.sets_real_time_price(side[kind.bus])
    apart &= (grid.members @ np.abs(evidence.placement) @ sets == 0) & (
        grid.spare_mw(flow_mw) > FULL_MW
    )
    for row, period in first_periods(apart):
        detail = f"{REAL_TIME}: no step is at its price, and a price nearer the day-ahead one fits"
        yield Finding("price", grid.subjects[row], period, detail)
