"""Reports. Each chart is also a function here: `from simulation.reporting import prices`."""

from typing import Any

from market.errors import suggest


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    from simulation.reporting.catalogue import CHARTS

    if name not in CHARTS:
        raise AttributeError(f"there is no figure '{name}'; {suggest(name, CHARTS)}")
    return CHARTS[name]


def __dir__() -> list[str]:
    from simulation.reporting.catalogue import CHARTS

    return list(CHARTS)
