"""The first home of these public names, which keep working."""

from agents.knowledge.forecasting import FORECASTERS, ForecastSettings, forecast_prices

__all__ = ["FORECASTERS", "ForecastSettings", "forecast_prices"]
