"""Meltemi's public API. Names that are not listed here may change between releases.

Each is imported when first used, so that the command line starts quickly.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "simulation.cases": ("load_case",),
    "simulation.running": ("simulate", "clear"),
    "simulation.model": ("MarketModel",),
    "simulation.folder.run": ("Run", "open_run"),
    "simulation.plugins": ("load_plugin",),
    "simulation.studies.comparing": ("compare",),
    "simulation.studies.sweeping": ("sweep",),
    "simulation.studies.market_power": ("power",),
    "simulation.studies.study": ("Study", "open_study"),
    "simulation.studies.frontiers": ("frontier",),
    "simulation.studies.information": ("uncertainty",),
    "simulation.studies.portfolio": ("programs",),
    "simulation.studies.ranking": ("rank",),
    "agents.contracts.single_day": ("pair",),
    "agents.contracts.rules": ("CONTRACT_RULES", "ContractRule", "Bargain"),
    "agents.expectations": ("Expectations",),
    "scenarios.case": ("Case",),
    "agents.strategy": ("Strategy", "strategy"),
    "agents.knowledge": ("Observation", "Statement"),
    "market.clearing": ("CLEARING_MODELS", "ClearingModel"),
    "market.clearing.optimising": ("StochasticClearing", "DeterministicClearing"),
    "market.day": ("Award", "Clearing"),
    "market.errors": ("InputError", "RunError"),
    "market.parameters": ("Parameters",),
    "market.settlement": ("IMBALANCE_RULES",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'simulation' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
