import math
import subprocess
import sys

import numpy as np
import pytest

from scenarios.uncertainty import Weather, synthetic_wind
from tests.shared import ROOT

# This curve is linear in the speed's cube and never saturates, so output reveals the speed.
OPEN = {"cut_in_speed": 0, "rated_speed": 100, "cut_out_speed": 100, "forecast_error": 0}


def two_farms(days=3000, **settings):
    farms = dict.fromkeys("ab", (1.0, Weather(**settings)))
    return synthetic_wind(farms, 1, 0, days).values()


def test_a_day_depends_only_on_seed_name_and_number():
    farm = (100.0, Weather(daily_cycle=0.1))
    whole = synthetic_wind({"b": (5.0, Weather(ar=[0.5])), "a": farm}, 7, -400, 600)["a"]
    for first, days in [(-400, 1), (-1, 2), (0, 64), (63, 70), (5, 0)]:
        part = synthetic_wind({"a": farm}, 7, first, days)["a"]
        start = (first + 400) * 24
        assert np.array_equal(part, np.array(whole)[:, start : start + days * 24])
    assert not np.array_equal(whole, synthetic_wind({"a": farm}, 8, -400, 600)["a"])


def test_speeds_are_weibull_arma_and_correlated():
    from scipy.stats import norm

    farms = two_farms(weibull_shape=2.4, weibull_scale=9, ar=[0.8], ma=[0.3], **OPEN)
    a, b = (100 * np.cbrt(actual) for _, actual in farms)
    assert a.mean() == pytest.approx(9 * math.gamma(1 + 1 / 2.4), rel=0.015)
    a, b = (norm.isf(np.exp(-((speed / 9) ** 2.4))) for speed in (a, b))
    assert a.std() == pytest.approx(1, abs=0.02)
    lag_one = (1 + 0.8 * 0.3) * (0.8 + 0.3) / (1 + 2 * 0.8 * 0.3 + 0.3**2)
    assert np.corrcoef(a[1:], a[:-1])[0, 1] == pytest.approx(lag_one, abs=0.01)
    assert np.corrcoef(a, b)[0, 1] == pytest.approx(0.6, abs=0.03)
    seams = np.arange(64 * 24, len(a), 64 * 24)
    assert np.corrcoef(a[seams], a[seams - 1])[0, 1] > 0.7


def test_the_power_curve_idles_and_saturates_as_often_as_weibull_says():
    (_, actual), _ = two_farms(ar=[], cut_out_speed=18)
    above = {speed: math.exp(-((speed / 8.5) ** 2)) for speed in (3, 12, 18)}
    assert (actual == 0).mean() == pytest.approx(1 - above[3] + above[18], abs=0.005)
    assert (actual == 1).mean() == pytest.approx(above[12] - above[18], abs=0.005)


@pytest.mark.parametrize("settings", [{}, {"forecast_error": 0.05}, {"daily_cycle": 0.3}])
def test_forecasts_are_unbiased_with_the_error_asked_for(settings):
    (forecast, actual), (other_forecast, other_actual) = two_farms(**settings)
    error = actual - forecast
    assert error.std() == pytest.approx(settings.get("forecast_error", 0.13), rel=0.06)
    assert max(abs(error[forecast < 0.3].mean()), abs(error[forecast > 0.6].mean())) < 0.01
    assert np.corrcoef(error[1:], error[:-1])[0, 1] > 0.7
    assert np.corrcoef(error, other_actual - other_forecast)[0, 1] > 0.2


def test_the_daily_cycle_peaks_when_asked():
    (_, actual), _ = two_farms(days=500, daily_cycle=0.2, windiest_hour=15)
    assert actual.reshape(-1, 24).mean(axis=0).argmax() == 15


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"ar": [0.7, 0.4]}, "stationary"),
        ({"rated_speed": 2}, "rise"),
        ({"weibull_scale": 3}, "lower it"),
    ],
)
def test_impossible_weather_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Weather(**settings)


def test_settings_load_no_heavy_library():
    code = (
        "import sys, scenarios.uncertainty as u, agents.forecasting as f, agents.learning as a;"
        "u.Weather(); u.ScenarioSettings(method='arima'); f.ForecastSettings(method='arima');"
        "[kind.Settings() for _, kind in a.LEARNERS.items()];"
        "print({'scipy.stats', 'statsmodels', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"set()"
