"""Synthetic weather, and scenarios of tomorrow made from past forecast errors."""

from scenarios.uncertainty.reduction import REDUCTIONS
from scenarios.uncertainty.sampling import SAMPLERS, ScenarioSettings, make_scenarios
from scenarios.uncertainty.weather import Weather, synthetic_wind

__all__ = [
    "REDUCTIONS",
    "SAMPLERS",
    "ScenarioSettings",
    "Weather",
    "make_scenarios",
    "synthetic_wind",
]
