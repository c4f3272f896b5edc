import numpy as np
import pytest

import simulation
from agents.knowledge.forecasting import FORECASTERS, ForecastSettings, forecast_prices
from market.core.errors import InputError

SHAPE = 30 + 10 * np.sin(np.arange(24) / 24 * 2 * np.pi)
every_method = pytest.mark.parametrize("method", FORECASTERS.names())


def noisy(days, seed=1, spread=2.0):
    return SHAPE + np.random.default_rng(seed).normal(0, spread, (days, 24))


def test_the_first_day_uses_the_prior():
    forecast = forecast_prices(np.empty((0, 24)), SHAPE)
    assert (forecast.price == SHAPE).all()
    assert forecast.scenarios(2000, np.random.default_rng(1)).std(0) == pytest.approx(6, rel=0.1)


@every_method
@pytest.mark.parametrize("prices", [SHAPE, SHAPE - 35, 0 * SHAPE])
def test_a_repeated_day_is_forecast_without_doubt(method, prices):
    forecast = forecast_prices(np.tile(prices, (20, 1)), SHAPE, ForecastSettings(method=method))
    assert forecast.scenarios(3, np.random.default_rng(1)) == pytest.approx(np.tile(prices, (3, 1)))


def test_smoothing_by_hand():
    past = np.repeat([[30.0], [34.0], [37.0]], 24, axis=1)
    forecast = forecast_prices(past, SHAPE)
    assert forecast.price == pytest.approx(32 + 0.4 * 5)
    assert forecast.errors[:, 0] == pytest.approx([4, 5])


def test_cheap_weekends_are_foreseen():
    past = SHAPE - 10 * (np.arange(70) % 7 >= 5)[:, None]
    friday, saturday = (forecast_prices(past[:day], SHAPE).price.mean() for day in (67, 68))
    assert friday - saturday > 5


@pytest.mark.parametrize("days", [1, 2, 3, 30])
@pytest.mark.parametrize("spike", [3000, -500])
@pytest.mark.parametrize("hours", [slice(17, 20), slice(None)])
def test_a_spike_barely_counts(days, spike, hours):
    past = noisy(days)
    past[-1, hours] = spike
    forecast = forecast_prices(past, SHAPE)
    assert np.abs(forecast.price - SHAPE).max() < (12 if days == 30 else 61)


def test_a_lasting_rise_is_believed():
    past = noisy(50)
    past[-10:] = 1000
    assert forecast_prices(past, SHAPE).price.mean() > 850


def test_only_recent_days_count():
    past = noisy(300)
    assert (forecast_prices(past, SHAPE).price == forecast_prices(past[-56:], SHAPE).price).all()


def test_arima_finds_an_autoregression():
    rng, level = np.random.default_rng(1), np.zeros(400)
    for day in range(1, 400):
        level[day] = -0.7 * level[day - 1] + rng.normal()
    level[-1] = 3
    settings = ForecastSettings(method="arima", history_days=400, ma_order=0)
    forecast = forecast_prices(SHAPE + level[:, None], SHAPE, settings)
    assert forecast.price == pytest.approx(SHAPE - 0.7 * 3, abs=0.3)
    assert forecast.errors.std() == pytest.approx(1, rel=0.1)


def test_scenarios_cover_outcomes_as_often_as_they_claim():
    past, rng, inside = noisy(160), np.random.default_rng(2), []
    for day in range(60, 160):
        forecast = forecast_prices(past[:day], SHAPE)
        paths = forecast.scenarios(19, rng)
        assert paths.mean(axis=0) == pytest.approx(forecast.price)
        inside.append((paths.min(axis=0) < past[day]) & (past[day] < paths.max(axis=0)))
    assert np.mean(inside) == pytest.approx(18 / 20, abs=0.03)


def test_scenarios_respect_floor_and_cap():
    forecast = forecast_prices(noisy(9), SHAPE, floor=25, cap=35)
    paths = forecast.scenarios(50, np.random.default_rng(1))
    assert (paths.min(), paths.max()) == (25, 35)


def test_the_link_to_wind_is_estimated():
    rng = np.random.default_rng(3)
    wind_error_mw, wind_mw = rng.normal(0, 40, (80, 24)), rng.normal(200, 40, (200, 24))
    forecast = forecast_prices(noisy(80) - 0.05 * wind_error_mw, SHAPE)
    paths = forecast.scenarios_given_wind(wind_mw, np.full(200, 1 / 200), wind_error_mw, rng)
    slope = np.polyfit(wind_mw.ravel(), (paths - forecast.price).ravel(), 1)[0]
    assert slope == pytest.approx(-0.05, rel=0.12)
    assert paths.mean(axis=0) == pytest.approx(forecast.price)


@pytest.mark.parametrize(("given", "found"), [(-0.6, -0.6), (None, 0)])
def test_a_set_correlation_needs_no_history(given, found):
    rng, nothing = np.random.default_rng(3), np.empty((0, 24))
    wind_mw = rng.normal(200, 40, (500, 24))
    forecast = forecast_prices(nothing, SHAPE, ForecastSettings(wind_correlation=given))
    paths = forecast.scenarios_given_wind(wind_mw, np.full(500, 1 / 500), nothing, rng)
    correlation = np.corrcoef(wind_mw.ravel(), (paths - SHAPE).ravel())[0, 1]
    assert correlation == pytest.approx(found, abs=0.04)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="past prices"):
        forecast_prices(np.full((2, 24), np.nan), SHAPE)
    with pytest.raises(InputError, match="prior"):
        forecast_prices(noisy(2), SHAPE[:5])
    with pytest.raises(ValueError, match="did you mean 'arima'"):
        ForecastSettings(method="arma")


@pytest.mark.parametrize("days", [0, 2, 20])
def test_quarter_hours_add_their_own_shape_to_the_hourly_forecast(days):
    rng, settings = np.random.default_rng(0), ForecastSettings(spike_limit=None)
    past, prior = 50 + rng.normal(0, 1, (days, 24)).cumsum(axis=1), np.full(24, 40.0)
    shape = np.tile([6.0, 2, -2, -6], 24)
    hourly = forecast_prices(past, prior, settings)
    finer = forecast_prices(
        past.repeat(4, 1) + shape, prior.repeat(4) + shape, settings, per_hour=4
    )
    drawn = [each.scenarios(5, np.random.default_rng(1)) for each in (hourly, finer)]
    assert finer.price == pytest.approx(hourly.price.repeat(4) + shape)
    assert drawn[1] == pytest.approx(drawn[0].repeat(4, 1) + shape)


def test_the_first_homes_of_public_names_still_work():
    from agents.expectations import Expectations
    from agents.forecasting import forecast_prices as first
    from agents.forecasting.forecasters import FORECASTERS as REGISTRY

    assert (first, REGISTRY, Expectations) == (
        forecast_prices,
        FORECASTERS,
        simulation.Expectations,
    )
