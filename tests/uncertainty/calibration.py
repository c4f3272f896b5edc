"""Scenarios against RTS-GMLC's real wind. Run `python -m tests.uncertainty.calibration`."""

import numpy as np
import pandas as pd

from scenarios.uncertainty import ScenarioSettings, make_scenarios
from scenarios.uncertainty.streams import stream
from tests.shared import SHARED

WIND = SHARED / "data/rts-gmlc/RTS_Data/timeseries_data_files/WIND"
CAPACITY_MW = {"309_WIND_1": 148.3, "317_WIND_1": 799.1, "303_WIND_1": 847.0, "122_WIND_1": 713.5}


def real_wind_mw(file):
    """(days, farms, hours), with every farm scaled to 300 MW."""
    shares = pd.read_csv(WIND / file)[list(CAPACITY_MW)] / pd.Series(CAPACITY_MW)
    return 300 * shares.to_numpy().reshape(366, 24, -1, 4).mean(axis=2).transpose(0, 2, 1)


def shortfall_mw(forecast_mw, actual_mw, settings, days):
    """(days, hours): the lowest of ten scenarios less the outcome, summed over the farms."""
    capacity_mw = np.full(forecast_mw.shape[1], 300.0)
    lowest_mw = []
    for day in days:
        past, rng = (forecast_mw[:day], actual_mw[:day]), stream(1, "calibration", day=day)
        paths_mw, _ = make_scenarios(forecast_mw[day], *past, capacity_mw, 10, settings, rng)
        lowest_mw.append(paths_mw.sum(axis=1).min(axis=0))
    return np.array(lowest_mw) - actual_mw[days].sum(axis=1)


if __name__ == "__main__":
    wind = real_wind_mw("DAY_AHEAD_wind.csv"), real_wind_mw("REAL_TIME_wind.csv")
    for given in ({}, {"tail_probability": 0.02}, {"reduction": "kmeans"}):
        year = shortfall_mw(*wind, ScenarioSettings(**given), range(30, 366))
        for short in (year[:30], year):
            below = short[short > 0]
            print(
                f"{given} {len(short)} days: below in {below.size / short.size:.1%} of hours, "
                f"by {below.mean():.0f} MW on average and {below.max():.0f} MW at most"
            )
