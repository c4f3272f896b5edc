"""Meltemi's public API. Names that are not listed here may change between releases.

Each is imported when first used, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.contracts.rules import CONTRACT_RULES, Bargain, ContractRule
    from agents.contracts.single_day import pair
    from agents.knowledge.expectations import Expectations
    from agents.knowledge.observation import Observation
    from agents.knowledge.statement import Statement
    from agents.strategy import Strategy, strategy
    from market.clearing import CLEARING_MODELS, ClearingModel
    from market.clearing.optimising import DeterministicClearing, StochasticClearing
    from market.core.awards import Award, Clearing
    from market.core.errors import InputError, RunError
    from market.core.parameters import Parameters
    from market.settlement import IMBALANCE_RULES
    from scenarios.case.schema import Case
    from simulation.cases import load_case
    from simulation.model import MarketModel
    from simulation.plugins import load_plugin
    from simulation.reporting.catalogue import figures
    from simulation.reporting.writing import report
    from simulation.results.exporting import export
    from simulation.results.run import Run, open_run
    from simulation.results.study import Study, open_study
    from simulation.running import clear, simulate
    from simulation.studies.compare.study import compare
    from simulation.studies.frontier.study import frontier
    from simulation.studies.power.study import power
    from simulation.studies.programs.ranking import rank
    from simulation.studies.programs.study import programs
    from simulation.studies.sweep.study import sweep
    from simulation.studies.uncertainty.study import uncertainty

__version__ = "0.1.0"

_HOMES = {
    "simulation.cases": ("load_case",),
    "simulation.running": ("simulate", "clear"),
    "simulation.model": ("MarketModel",),
    "simulation.results.run": ("Run", "open_run"),
    "simulation.plugins": ("load_plugin",),
    "simulation.studies.compare.study": ("compare",),
    "simulation.studies.sweep.study": ("sweep",),
    "simulation.studies.power.study": ("power",),
    "simulation.results.study": ("Study", "open_study"),
    "simulation.studies.frontier.study": ("frontier",),
    "simulation.studies.uncertainty.study": ("uncertainty",),
    "simulation.studies.programs.study": ("programs",),
    "simulation.studies.programs.ranking": ("rank",),
    "simulation.reporting.catalogue": ("figures",),
    "simulation.reporting.writing": ("report",),
    "simulation.results.exporting": ("export",),
    "agents.contracts.single_day": ("pair",),
    "agents.contracts.rules": ("CONTRACT_RULES", "ContractRule", "Bargain"),
    "agents.knowledge.expectations": ("Expectations",),
    "scenarios.case.schema": ("Case",),
    "agents.strategy": ("Strategy", "strategy"),
    "agents.knowledge.observation": ("Observation",),
    "agents.knowledge.statement": ("Statement",),
    "market.clearing": ("CLEARING_MODELS", "ClearingModel"),
    "market.clearing.optimising": ("StochasticClearing", "DeterministicClearing"),
    "market.core.awards": ("Award", "Clearing"),
    "market.core.errors": ("InputError", "RunError"),
    "market.core.parameters": ("Parameters",),
    "market.settlement": ("IMBALANCE_RULES",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
# Written out, because editors and type checkers read this list and do not run the module.
__all__ = [
    "CLEARING_MODELS",
    "CONTRACT_RULES",
    "IMBALANCE_RULES",
    "Award",
    "Bargain",
    "Case",
    "Clearing",
    "ClearingModel",
    "ContractRule",
    "DeterministicClearing",
    "Expectations",
    "InputError",
    "MarketModel",
    "Observation",
    "Parameters",
    "Run",
    "RunError",
    "Statement",
    "StochasticClearing",
    "Strategy",
    "Study",
    "clear",
    "compare",
    "export",
    "figures",
    "frontier",
    "load_case",
    "load_plugin",
    "open_run",
    "open_study",
    "pair",
    "power",
    "programs",
    "rank",
    "report",
    "simulate",
    "strategy",
    "sweep",
    "uncertainty",
]


if not TYPE_CHECKING:  # a type checker that saw it would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'simulation' has no attribute '{name}'")
        return getattr(importlib.import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
