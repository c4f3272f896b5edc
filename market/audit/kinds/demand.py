"""Consumers: shedding, bands, cuts and their recovery, and the order of processes."""

from collections.abc import Iterator, Sequence

import numpy as np

from market.arrays import Array
from market.audit.findings import CHECKS, TOLERANCE_MW, Finding, excess
from market.offers import AggregatorOffer, DemandOffer, DemandReserve, IndustryOffer, LoadOffer
from market.processes import plan_faults, split_by_chain
from market.record import Trading


def _check_consumption(
    offers: Sequence[DemandOffer], day: Trading, relief_mw: Sequence[Array]
) -> Iterator[Finding]:
    """Each consumes its own demand, less the relief asked of it and what was shed."""
    names = [offer.name for offer in offers]
    deliveries = [day.operation.deliveries[name] for name in names]
    demand_mw = -np.array([day.clearing.awards[name].mw for name in names])
    for row, name in enumerate(names):
        if name in day.outcomes and (own_mw := day.outcomes[name].mw) is not None:
            demand_mw[row] = own_mw
    left_mw = demand_mw - relief_mw
    shed_mw = np.array([delivery.detail["shed"] for delivery in deliveries])
    wrong_mw = np.abs(left_mw - shed_mw + [delivery.mw for delivery in deliveries])
    yield from excess(
        "limit", names, wrong_mw, "consumption misses demand less relief and shedding"
    )
    impossible_mw = np.maximum(shed_mw - np.maximum(left_mw, 0), -shed_mw)
    yield from excess("limit", names, impossible_mw, "shedding is outside its demand")


def _check_position(
    offer: DemandOffer, day: Trading, nominal_mw: Array, leeway_mw: Array | float
) -> Iterator[Finding]:
    award = day.clearing.awards[offer.name]
    hours, cut_mw = len(award.mw), 0
    if offer.bid_mw is not None:
        accepted_mw, cut_mw = award.plan["bids"], award.plan["bids"].sum(axis=0)
        outside_mw = np.maximum(accepted_mw - offer.bid_mw[:, :hours], -accepted_mw).max(axis=0)
        yield from excess("limit", [offer.name], outside_mw, "accepted bids are outside the offer")
    off_mw = np.abs(award.mw + nominal_mw[:hours] - cut_mw) - leeway_mw
    yield from excess("limit", [offer.name], off_mw, "schedule: outside its offer")


@CHECKS.register("load")
def check_loads(loads: Sequence[LoadOffer], day: Trading) -> Iterator[Finding]:
    moved_mw = [day.operation.deliveries[load.name].detail["moved"] for load in loads]
    yield from _check_consumption(loads, day, moved_mw)
    plain, hours = [], len(moved_mw[0])
    for load, moved in zip(loads, moved_mw, strict=True):
        award = day.clearing.awards[load.name]
        if load.band is None and load.bid_mw is None:
            plain.append((load.name, np.abs(award.mw + load.mw[:hours]) + np.abs(moved)))
            continue
        band_mw, up_mw, down_mw = load.band_mw[:hours], award.reserve("up"), award.reserve("down")
        yield from _check_position(load, day, load.mw, band_mw)
        over_mw = [moved - up_mw, -moved - down_mw]
        if load.band:
            less_mw = award.mw + load.mw[:hours]
            over_mw += [less_mw + up_mw - band_mw, down_mw - less_mw - band_mw]
        yield from excess("reserve", [load.name], np.max(over_mw, axis=0), "outside its band")
    if plain:
        names, off_mw = zip(*plain, strict=True)
        yield from excess("limit", names, np.array(off_mw), "a fixed load was moved")


@CHECKS.register("aggregator")
def check_aggregators(offers: Sequence[AggregatorOffer], day: Trading) -> Iterator[Finding]:
    relief_mw = []
    for offer in offers:
        detail, award = day.operation.deliveries[offer.name].detail, day.clearing.awards[offer.name]
        yield from _check_position(offer, day, offer.mw, 0)
        relief_mw.append(detail["cut"] - detail["back"] if offer.reserve else 0 * award.mw)
        if offer.reserve is None:
            continue
        terms, hours, up_mw = offer.reserve, len(award.mw), award.reserve("up")
        cut_mw, back_mw = detail["cut"], detail["back"]
        over_mw = [up_mw - terms.up_mw[:hours], cut_mw + detail["undelivered"] - up_mw]
        over_mw += [back_mw - terms.down_mw[:hours], np.abs(np.minimum(cut_mw, back_mw))]
        over_mw.append(np.where(cut_mw > TOLERANCE_MW, terms.min_mw - cut_mw, 0))
        yield from excess(
            "reserve", [offer.name], np.max(over_mw, axis=0), "a cut breaks its terms"
        )
        yield from _check_recovery(offer.name, terms, cut_mw, back_mw, float(detail["owed"][-1]))
    yield from _check_consumption(offers, day, relief_mw)
    if (share := day.rules.max_demand_reserve_share) < 1 and day.clearing.counterparty is None:
        awards = day.clearing.awards
        own_mw = np.sum([awards[offer.name].reserve("up") for offer in offers], axis=0)
        units_mw = sum(awards[o.name].reserve("up") for o in day.offers if o.kind == "unit")
        beyond_mw = own_mw - share * (own_mw + units_mw)
        yield from excess("reserve", ["system"], beyond_mw, "demand holds more than its share")


def _check_recovery(
    name: str, terms: DemandReserve, cut_mw: Array, back_mw: Array, carried_mwh: float
) -> Iterator[Finding]:
    missing_mwh = terms.recovery_rate * cut_mw.sum() - back_mw.sum() - carried_mwh
    if not abs(missing_mwh) <= TOLERANCE_MW:
        yield Finding(
            "recovery", name, -1, f"{missing_mwh:.4g} MWh is neither recovered nor carried"
        )
    cuts = np.flatnonzero(cut_mw > TOLERANCE_MW)
    if terms.max_interruptions is not None and len(cuts) > terms.max_interruptions:
        yield Finding("recovery", name, int(cuts[-1]), f"{len(cuts)} interruptions are too many")
    if terms.recovery_h is None:
        return
    outside_mw = back_mw.copy()
    for hour in np.flatnonzero(cut_mw > 0):
        outside_mw[hour + 1 : hour + 1 + terms.recovery_h] = 0
    yield from excess("recovery", [name], outside_mw, "recovers outside its window")
    for hour in cuts[1:][np.diff(cuts) <= terms.recovery_h]:
        yield Finding("recovery", name, int(hour), "is cut while it recovers")


@CHECKS.register("industry")
def check_industries(offers: Sequence[IndustryOffer], day: Trading) -> Iterator[Finding]:
    relief_mw = []
    for offer in offers:
        award = day.clearing.awards[offer.name]
        planned, run = award.plan["lines"], day.operation.deliveries[offer.name].detail["lines"]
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
