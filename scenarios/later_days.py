"""How net load is forecast to change over the days after a clearing, for stores that plan them."""

from collections.abc import Mapping, Sequence

import numpy as np

from market.core.arrays import Array, read_only
from market.core.rules import Rules
from scenarios.assets.base import Asset
from scenarios.assets.load import ConsumingAsset
from scenarios.assets.neighbour import Neighbour
from scenarios.assets.storage import Storage
from scenarios.forecasts import Forecasts
from scenarios.series.forms import DailySeries

_DEMAND = ("mw", "base_mw")


def net_load_rise_mw(
    assets: Sequence[Asset],
    series: Mapping[str, Mapping[str, DailySeries]],
    forecasts: Forecasts,
    rules: Rules,
    data_day: int,
) -> Array:
    """(days, day periods): forecast demand less forecast wind, over the same period of today."""
    axis = forecasts.axis
    days = max((a.planned_days(rules) for a in assets if isinstance(a, Storage)), default=0)
    if not days:
        return np.zeros((0, axis.day_periods))
    periods = (1 + days) * axis.day_periods
    net_mw = np.zeros(periods)
    for asset in assets:
        if isinstance(asset, ConsumingAsset):
            own = {key: each.periods(data_day, periods) for key, each in series[asset.name].items()}
            if isinstance(asset, Neighbour):
                net_mw += asset.net_export_mw(own, axis)
            net_mw += sum(own[field] for field in _DEMAND if field in own)
        elif (forecast := forecasts.forecasts.get(asset.name)) is not None:
            net_mw -= forecasts.assets[asset.name].sign * forecast.periods(data_day, periods)
    by_day = net_mw.reshape(1 + days, -1)
    return read_only(by_day[1:] - by_day[0])
