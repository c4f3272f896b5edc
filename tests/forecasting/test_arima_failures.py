"""An ARIMA model that cannot be fitted gives way to the default method, and the user is told."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMA

from agents.knowledge.forecasting import ForecastSettings, forecast_prices
from simulation import simulate
from tests.studies.markets import recorded


@pytest.fixture
def no_fit(monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError("LU decomposition error.")

    monkeypatch.setattr(ARIMA, "fit", fail)


@pytest.mark.filterwarnings("ignore:.*ARIMA")
def test_prices_that_alternate_exactly_are_forecast():
    """statsmodels 0.15 raises LinAlgError on these, though that depends on rounding."""
    past = np.tile([[30.0], [50.0]], (10, 24))
    settings = ForecastSettings(method="arima", ar_order=3, ma_order=0, spike_limit=None)
    assert (abs(forecast_prices(past, past[0], settings).price - 40) < 10.1).all()


def test_outside_a_run_the_fall_back_is_a_warning(no_fit):
    past = np.random.default_rng(1).normal(40, 5, (20, 24))
    with pytest.warns(UserWarning, match="forecast by smoothing"):
        forecast = forecast_prices(past, past[0], ForecastSettings(method="arima"))
    assert (forecast.price == forecast_prices(past, past[0]).price).all()


def test_a_run_goes_on_as_with_the_default_methods_and_says_so(no_fit, tmp_path):
    def run(scenarios, prices):
        case = recorded(tmp_path, days=16) | {"operator": {"uncertainty": {"method": scenarios}}}
        case["agents"] = {"W": {"strategy": "quantile", "forecast": {"method": prices}}}
        case["loads"][0]["mw"] = 190
        return simulate(case, 16)

    fallen, default = run("arima", "arima"), run("errors", "smoothing")
    pd.testing.assert_frame_equal(fallen.table("prices"), default.table("prices"))
    days = fallen.table("notes").groupby("note")["day"].agg(list)
    assert days["ARIMA could not be fitted to prices, so they were forecast by smoothing"] == [
        14,
        15,
    ]
    assert (
        15 in days["ARIMA could not be fitted to forecast errors, so the method 'errors' was used"]
    )
    assert not any("ARIMA" in note for note in default.all_notes())
