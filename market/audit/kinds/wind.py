"""Wind: never more than blows, and what is not delivered is reported as spilled."""

from collections.abc import Iterator, Sequence

import numpy as np

from market.audit.findings import CHECKS, Finding, excess
from market.day import MarketDay
from market.offers import WindOffer


@CHECKS.register("wind")
def check_wind(farms: Sequence[WindOffer], day: MarketDay) -> Iterator[Finding]:
    names = [farm.name for farm in farms]
    scheduled_mw = np.array([day.clearing.awards[name].mw for name in names])
    periods = scheduled_mw.shape[1]
    most_mw = np.array(
        [
            np.full(periods, f.capacity_mw) if f.quantity_mw is None else f.quantity_mw[:periods]
            for f in farms
        ]
    )
    outside_mw = np.maximum(scheduled_mw - most_mw, -scheduled_mw)
    yield from excess("limit", names, outside_mw, "schedule: outside its offer")
    for farm, name in zip(farms, names, strict=True):
        delivery, outcome = day.operation.deliveries[name], day.outcomes.get(name)
        if outcome is not None and outcome.mw is not None:
            spilled_mw = delivery.spilled_mw
            wrong_mw = np.abs(delivery.mw + spilled_mw - outcome.mw)
            wrong_mw = np.maximum(wrong_mw, -np.minimum(delivery.mw, spilled_mw))
            yield from excess("limit", [name], wrong_mw, "output and spillage miss the wind")
            if farm.min_mw is not None:
                lost_mw = np.minimum(farm.min_mw[:periods], outcome.mw) - delivery.mw
                yield from excess("limit", [name], lost_mw, "spilled below its minimum")
