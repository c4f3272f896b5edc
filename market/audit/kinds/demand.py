"""Consumers: shedding, bands, cuts and their recovery, and the order of processes."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from market.audit.findings import CHECKS, TOLERANCE_MW, Finding, excess
from market.core.arrays import Array
from market.core.awards import Delivery
from market.day import MarketDay
from market.offers import AggregatorOffer, DemandOffer, DemandReserve, IndustryOffer, LoadOffer
from market.offers.processes import plan_faults, split_by_chain


def _check_consumption(
    offers: Sequence[DemandOffer], day: MarketDay, relief_mw: Sequence[Array]
) -> Iterator[Finding]:
    """Each consumes its own demand, less the relief asked of it and what was shed."""
    names = [offer.name for offer in offers]
    deliveries = [day.operation.deliveries[name] for name in names]
    demand_mw = -np.array([day.clearing.awards[name].mw for name in names])
    for row, name in enumerate(names):
        if name in day.outcomes and (own_mw := day.outcomes[name].mw) is not None:
            demand_mw[row] = own_mw
    left_mw = demand_mw - relief_mw
    shed_mw = np.array([delivery.shed_mw for delivery in deliveries])
    wrong_mw = np.abs(left_mw - shed_mw + [delivery.mw for delivery in deliveries])
    yield from excess(
        "limit", names, wrong_mw, "consumption misses demand less relief and shedding"
    )
    impossible_mw = np.maximum(shed_mw - np.maximum(left_mw, 0), -shed_mw)
    yield from excess("limit", names, impossible_mw, "shedding is outside its demand")


def _check_position(
    offer: DemandOffer, day: MarketDay, nominal_mw: Array, leeway_mw: Array | float
) -> Iterator[Finding]:
    award = day.clearing.awards[offer.name]
    periods, cut_mw = len(award.mw), 0
    if offer.bid_mw is not None:
        accepted_mw, cut_mw = award.bids_mw, award.bids_mw.sum(axis=0)
        outside_mw = np.maximum(accepted_mw - offer.bid_mw[:, :periods], -accepted_mw).max(axis=0)
        yield from excess("limit", [offer.name], outside_mw, "accepted bids are outside the offer")
    off_mw = np.abs(award.mw + nominal_mw[:periods] - cut_mw) - leeway_mw
    yield from excess("limit", [offer.name], off_mw, "schedule: outside its offer")


@CHECKS.register("load")
def check_loads(loads: Sequence[LoadOffer], day: MarketDay) -> Iterator[Finding]:
    moved_mw = [day.operation.deliveries[load.name].moved_mw for load in loads]
    yield from _check_consumption(loads, day, moved_mw)
    plain, periods = [], len(moved_mw[0])
    for load, moved in zip(loads, moved_mw, strict=True):
        award = day.clearing.awards[load.name]
        if load.band is None and load.bid_mw is None:
            plain.append((load.name, np.abs(award.mw + load.mw[:periods]) + np.abs(moved)))
            continue
        band_mw, up_mw, down_mw = load.band_mw[:periods], award.reserve("up"), award.reserve("down")
        yield from _check_position(load, day, load.mw, band_mw)
        over_mw = [moved - up_mw, -moved - down_mw]
        if load.band:
            less_mw = award.mw + load.mw[:periods]
            over_mw += [less_mw + up_mw - band_mw, down_mw - less_mw - band_mw]
        yield from excess("reserve", [load.name], np.max(over_mw, axis=0), "outside its band")
    if plain:
        names, off_mw = zip(*plain, strict=True)
        yield from excess("limit", names, np.array(off_mw), "a fixed load was moved")


@CHECKS.register("aggregator")
def check_aggregators(offers: Sequence[AggregatorOffer], day: MarketDay) -> Iterator[Finding]:
    relief_mw = []
    for offer in offers:
        done, award = day.operation.deliveries[offer.name], day.clearing.awards[offer.name]
        yield from _check_position(offer, day, offer.mw, 0)
        relief_mw.append(done.cut_mw - done.recovery_mw + 0 * award.mw)
        if offer.reserve is None:
            continue
        terms, periods, up_mw = offer.reserve, len(award.mw), award.reserve("up")
        cut_mw, recovery_mw = done.cut_mw, done.recovery_mw
        over_mw = [up_mw - terms.up_mw[:periods], cut_mw + done.undelivered_mw - up_mw]
        over_mw += [recovery_mw - terms.down_mw[:periods], np.abs(np.minimum(cut_mw, recovery_mw))]
        over_mw.append(np.where(cut_mw > TOLERANCE_MW, terms.min_mw - cut_mw, 0))
        yield from excess(
            "reserve", [offer.name], np.max(over_mw, axis=0), "a cut breaks its terms"
        )
        yield from _check_recovery(offer.name, terms, done)
    yield from _check_consumption(offers, day, relief_mw)
    if (share := day.rules.max_demand_reserve_share) < 1 and day.clearing.counterparty is None:
        awards = day.clearing.awards
        own_mw = np.sum([awards[offer.name].reserve("up") for offer in offers], axis=0)
        units_mw = sum(awards[o.name].reserve("up") for o in day.offers if o.contingency_mw)
        beyond_mw = own_mw - share * (own_mw + units_mw)
        yield from excess("reserve", ["system"], beyond_mw, "demand holds more than its share")


def _check_recovery(name: str, terms: DemandReserve, delivery: Delivery) -> Iterator[Finding]:
    cut_mw, recovery_mw, period_h = delivery.cut_mw, delivery.recovery_mw, terms.axis.period_h
    due_mwh = period_h * (terms.recovery_rate * cut_mw.sum() - recovery_mw.sum())
    if not abs(missing_mwh := due_mwh - delivery.owed_mwh[-1]) <= TOLERANCE_MW:
        detail = f"{missing_mwh:.4g} MWh is neither recovered nor carried"
        yield Finding("recovery", name, -1, detail)
    cuts = np.flatnonzero(cut_mw > TOLERANCE_MW)
    if terms.max_interruptions is not None and period_h * len(cuts) > terms.max_interruptions:
        detail = f"{period_h * len(cuts):g} hours of interruptions are too many"
        yield Finding("recovery", name, int(cuts[-1]), detail)
    if terms.recovery_h is None:
        return
    outside_mw, window = recovery_mw.copy(), int(np.ceil(terms.recovery_h / period_h))
    for period in np.flatnonzero(cut_mw > 0).tolist():
        outside_mw[period + 1 : period + 1 + window] = 0
    yield from excess("recovery", [name], outside_mw, "recovers outside its window")
    for before, period in pairwise(cuts.tolist()):
        an_hour_ago = period - terms.axis.per_hour
        goes_on = period == before + 1 and an_hour_ago not in cuts
        if period - before <= window and not goes_on:
            yield Finding("recovery", name, period, "is cut while it recovers")


@CHECKS.register("industry")
def check_industries(offers: Sequence[IndustryOffer], day: MarketDay) -> Iterator[Finding]:
    relief_mw = []
    for offer in offers:
        award = day.clearing.awards[offer.name]
        planned, run = award.lines, day.operation.deliveries[offer.name].lines
        for stage, lines in (("schedule", planned), ("real time", run)):
            for chain, rows in zip(offer.chains, split_by_chain(offer.chains, lines), strict=True):
                for fault in plan_faults(chain, rows):
                    yield Finding("process", offer.name, -1, f"{stage}: {fault}")
        yield from _check_position(offer, day, offer.load_mw(planned), 0)
        less_mw = offer.block_mw @ (planned - run)
        relief_mw.append(less_mw)
        more_mw = award.reserve("down") + award.reserve("non_spinning")
        beyond_mw = np.maximum(less_mw - award.reserve("up"), -less_mw - more_mw)
        yield from excess("reserve", [offer.name], beyond_mw, "moved beyond its reserve")
    yield from _check_consumption(offers, day, relief_mw)
