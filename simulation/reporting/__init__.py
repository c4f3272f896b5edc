"""Reports. Each chart is a function of a run, a study or a folder, and gives a Plotly figure.

The charts that a report shows can be imported from here by name.
"""

from simulation.reporting.catalogue import CHARTS, figures
from simulation.reporting.chart import Chart

__all__ = ["figures"]
__all__ += sorted(CHARTS)


def __getattr__(name: str) -> Chart:
    if name not in CHARTS:
        raise AttributeError(f"module 'simulation.reporting' has no attribute '{name}'")
    return CHARTS[name]


def __dir__() -> list[str]:
    return __all__
