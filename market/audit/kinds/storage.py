"""Storage: its power, its energy, and the level that it reports."""

from collections.abc import Iterator, Sequence

import numpy as np

from market.audit.findings import CHECKS, Finding, excess
from market.core.arrays import Array
from market.day import MarketDay
from market.offers.storage import StorageOffer


@CHECKS.register("storage")
def check_storage(stores: Sequence[StorageOffer], day: MarketDay) -> Iterator[Finding]:
    """Levels follow from net injections, so energy burnt by going both ways at once shows."""
    for store in stores:
        award, delivery = day.clearing.awards[store.name], day.operation.deliveries[store.name]
        names = [store.name]
        for stage, mw in (("schedule", award.mw), ("real time", delivery.mw)):
            over_mw = np.maximum(mw - store.power_mw, -mw - store.charge_mw)
            yield from excess("limit", names, over_mw, f"{stage}: beyond its power")
            level_mwh = _levels_mwh(store, mw)
            outside_mwh = np.maximum(level_mwh - store.energy_mwh, store.min_mwh - level_mwh)
            yield from excess("storage", names, outside_mwh, f"{stage}: too full or too empty")
        wrong_mwh = np.abs(_levels_mwh(store, delivery.mw) - delivery.stored_mwh)
        yield from excess("storage", names, wrong_mwh, "its level misses what went in and out")
        if store.plan_mw is not None:
            off_mw = np.abs(award.mw - store.plan_mw[: len(award.mw)])
            yield from excess("limit", names, off_mw, "schedule: outside its offer")


def _levels_mwh(store: StorageOffer, mw: Array) -> Array:
    added_mwh = store.charge_efficiency * np.maximum(-mw, 0)
    added_mwh -= np.maximum(mw, 0) / store.discharge_efficiency
    added_mwh *= store.axis.period_h
    kept = (1 - store.standing_loss) ** (store.axis.period_h * np.arange(len(mw) + 1))
    carried_mwh = (store.stored_mwh - store.min_mwh) * kept[1:]
    return np.asarray(store.min_mwh + carried_mwh + np.convolve(added_mwh, kept)[: len(mw)])
