"""The two benefit indices of Hajibandeh (2019). Both are positive when a program helps.

`gain` is each hour's welfare with the program less its welfare without. Where welfare is measured
by cost alone, that is the cost without less the cost with.
"""

import numpy as np

from market.core.arrays import Array


def benefit_per_responsive_mwh(gain: Array, demand_mw: Array, participation: float) -> float | None:
    """DRPB, equation (4.23): the mean over hours of the gain per MWh of responsive demand.

    None if some hour has no responsive demand.
    """
    responsive = participation * demand_mw
    return float(np.mean(gain / responsive)) if (responsive > 0).all() else None


def benefit_per_wind_mwh(gain: Array, expected_wind_mw: Array) -> float | None:
    """DRSW, equation (4.24): the day's gain per MWh of expected wind. None without wind.

    The printed divisor has an hour's index outside the sum over hours. It is read as the mean
    hour's wind, so one calm hour cannot swamp the index.
    """
    wind_mwh = float(expected_wind_mw.sum())
    return float(gain.sum()) / wind_mwh if wind_mwh > 0 else None
