"""The name under which cases choose the plants' best responses."""

from agents.best_response.thermal import ThermalBestResponse
from agents.best_response.wind import WindBestResponse
from agents.strategy import strategy

strategy("best_response")(ThermalBestResponse)
strategy("best_response")(WindBestResponse)
