"""What a report is made from: a run, a study, or the folder of one."""

from pathlib import Path
from typing import Any

from market.core.errors import InputError
from simulation.reporting.run_data import RunData
from simulation.results.run import Run, open_folder
from simulation.results.study import Study
from simulation.studies.programs.ranking import Ranking


def opened(source: Any) -> Any:
    if isinstance(source, str | Path):
        source = open_folder(source)
    if isinstance(source, Run):
        return RunData(source)
    return [source] if hasattr(source, "paired") else source


def kind_of(data: Any) -> str:
    if isinstance(data, Study):
        return data.kind
    if isinstance(data, RunData | Ranking):
        return "run" if isinstance(data, RunData) else "rank"
    if isinstance(data, list | tuple) and data and all(hasattr(each, "paired") for each in data):
        return "pair"
    raise InputError(f"expected a run, a study or the folder of one, not {type(data).__name__}")
