"""Price forecasts and scenarios, as pure functions of past prices."""

from agents.knowledge.forecasting.forecasters import FORECASTERS, Forecaster, ForecastSettings
from agents.knowledge.forecasting.prices import PriceForecast, forecast_prices

__all__ = ["FORECASTERS", "ForecastSettings", "Forecaster", "PriceForecast", "forecast_prices"]
