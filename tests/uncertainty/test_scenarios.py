import numpy as np
import pytest

from market.core.errors import InputError
from scenarios.uncertainty import REDUCTIONS, SAMPLERS, ScenarioSettings, make_scenarios
from tests.shared import needs_shared
from tests.uncertainty.calibration import real_wind_mw, shortfall_mw


def normal_past(days, persistence=0.7, correlation=0.6, spread_mw=5.0):
    """Two rows forecast at 50 of 100 MW, with AR(1) errors."""
    rng = np.random.default_rng(1)
    errors = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], days * 24)
    for hour in range(1, len(errors)):
        errors[hour] = persistence * errors[hour - 1] + (1 - persistence**2) ** 0.5 * errors[hour]
    actual = 50 + spread_mw * errors.reshape(days, 24, 2).transpose(0, 2, 1)
    return np.full_like(actual, 50), actual


def scenarios(past, count, forecast=None, sign=None, **settings):
    forecast = np.full((2, 24), 50.0) if forecast is None else forecast
    given = ScenarioSettings(**settings), np.random.default_rng(5)
    return make_scenarios(forecast, *past, np.full(2, 100.0), count, *given, sign)


@pytest.mark.parametrize("reduction", REDUCTIONS.names())
@pytest.mark.parametrize("method", ["errors", "roulette"])
def test_any_input_gives_valid_scenarios(method, reduction):
    rng = np.random.default_rng(2)
    settings = ScenarioSettings(method=method, reduction=reduction, samples=10)
    for _ in range(60):
        rows, days, hours, count = rng.integers([0, 0, 1, 1], [5, 14, 50, 40])
        capacity = rng.choice([0.0, 1.0, 300.0], rows)
        forecast = rng.normal(0.5, 0.5, (rows, hours)).clip(0, 1) * capacity[:, None]
        past = rng.random((2, days, rows, 24)).round(rng.integers(3)) * capacity[:, None]
        past[:, :, -1:] = past[:, :, :1]
        sign = rng.choice([-1, 1], rows)
        paths, weights = make_scenarios(forecast, *past, capacity, count, settings, rng, sign)
        assert paths.shape == (count, rows, hours)
        assert ((paths >= 0) & (paths <= capacity[:, None])).all()
        assert weights.shape == (count,) and weights.min() > 0
        assert weights.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("method", SAMPLERS.names())
def test_spread_and_correlations_are_those_of_the_past(method, monkeypatch):
    monkeypatch.setitem(REDUCTIONS._items, "none", lambda samples, *_: (samples, None))
    settings = {"method": method, "reduction": "none", "samples": 2000, "roulette_intervals": 21}
    paths, _ = scenarios(normal_past(60), 1, np.full((2, 48), 50.0), **settings)
    assert paths.std() == pytest.approx(5, rel=0.08)
    assert np.corrcoef(paths[:, 0].ravel(), paths[:, 1].ravel())[0, 1] == pytest.approx(
        0.6, abs=0.06
    )
    lagged = np.corrcoef(paths[..., 2:].ravel(), paths[..., :-2].ravel())[0, 1]
    assert lagged == pytest.approx(0.7**2, abs=0.06)


@pytest.mark.parametrize("reduction", sorted(set(REDUCTIONS.names()) - {"draws"}))
@pytest.mark.parametrize("count", [2, 3, 10])
def test_reduction_keeps_the_mean(reduction, count):
    past, forecast = normal_past(5, spread_mw=20), np.linspace(0, 100, 48).reshape(2, 24)
    paths, weights = scenarios(past, count, forecast, reduction=reduction)
    assert np.tensordot(weights, paths, 1) == pytest.approx(scenarios(past, 1, forecast)[0][0])


@pytest.mark.parametrize("sign", [(1, 1), (1, -1)])
def test_tails_are_the_expected_shortfall_of_net_supply(sign):
    sign = np.array(sign)
    paths, weights = scenarios(normal_past(400), 5, sign=sign, samples=4000, history_days=400)
    surprise = (sign @ (paths - 50)).mean(axis=1)
    # The worst 5 % of a normal distribution average 2.063 standard deviations.
    expected = 2.063 * 5 * np.sqrt(2 + 2 * 0.6 * sign.prod())
    assert surprise[[0, -1]] == pytest.approx([-expected, expected], rel=0.06)
    assert weights[[0, -1]] == pytest.approx(0.05)


def test_kmeans_finds_separate_groups():
    samples = np.repeat([0.0, 10.0, 30.0], [20, 50, 30])[:, None, None] * np.ones((1, 1, 24))
    paths, weights = REDUCTIONS["kmeans"](samples, 3, np.ones(1), 0.05)
    assert paths[:, 0, 0] == pytest.approx([0, 10, 30])
    assert weights == pytest.approx([0.2, 0.5, 0.3])


def test_errors_depend_on_the_forecast_level():
    forecast, actual = normal_past(60)
    forecast[::2], actual[::2] = 25, 25 + (actual[::2] - 50) / 10
    paths, _ = scenarios((forecast, actual), 3, np.tile([25.0, 50.0], (2, 12)))
    width = (paths[-1] - paths[0]).mean(axis=0)
    assert width[1::2].mean() > 6 * width[::2].mean()


def test_the_prior_is_unbiased_and_narrow_for_load():
    forecast = np.tile([10.0, 50.0], (2, 12))
    paths, weights = scenarios(normal_past(0), 3, forecast, np.array([1, -1]), samples=4000)
    assert np.tensordot(weights, paths, 1) == pytest.approx(forecast, abs=1)
    assert paths[0, 0, 1] < 12 and 49.5 < paths[0, 1, 1] < 54


@pytest.mark.parametrize("method", SAMPLERS.names())
def test_perfect_recent_forecasts_leave_no_uncertainty(method):
    forecast, actual = normal_past(30)
    actual[-12:] = forecast[-12:]
    paths, _ = scenarios((forecast, actual), 4, history_days=12, method=method)
    assert paths == pytest.approx(np.full((4, 2, 24), 50.0))


def test_bad_input_is_named():
    forecast, actual = normal_past(3)
    actual[0, 0, 0] = np.nan
    with pytest.raises(InputError, match=r"(?s)at least 1.*past_actual_mw holds NaN"):
        scenarios((forecast, actual), 0)
    with pytest.raises(ValueError, match="did you mean 'kmeans'"):
        ScenarioSettings(reduction="k-means")


@needs_shared
def test_real_wind_is_below_the_low_tail_less_often_than_its_probability():
    wind = real_wind_mw("DAY_AHEAD_wind.csv"), real_wind_mw("REAL_TIME_wind.csv")
    assert 0.01 < (shortfall_mw(*wind, ScenarioSettings(), range(30, 366)) > 0).mean() < 0.05


@pytest.mark.parametrize("days", [0, 60])
def test_quarter_hour_errors_keep_their_spread_and_their_persistence_by_the_hour(days):
    """With no past the prior holds: 2 % of capacity, and 0.9 from one hour to the next."""
    forecast, actual = (
        mw.reshape(days, 4, 2, 24).swapaxes(1, 2).reshape(days, 2, 96)
        for mw in normal_past(4 * days, persistence=0.9**0.25, spread_mw=2.0)
    )
    settings, rng = ScenarioSettings(reduction="draws"), np.random.default_rng(0)
    today = 50 + np.linspace(0, 1, 192).reshape(2, 96)
    paths, _ = make_scenarios(
        today, forecast, actual, np.full(2, 100.0), 2000, settings, rng, -np.ones(2), per_hour=4
    )
    errors = (paths - today)[:, 0]
    assert errors.std() == pytest.approx(2.0, rel=0.08)
    assert np.corrcoef(errors[:, 4:].flat, errors[:, :-4].flat)[0, 1] == pytest.approx(
        0.9, abs=0.02
    )
