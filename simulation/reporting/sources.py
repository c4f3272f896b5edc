"""What a report is made from: a run, a study, or the folder of one."""

from pathlib import Path
from typing import Any

from market.core.errors import InputError
from simulation.reporting.runs.data import RunData
from simulation.results.manifest import read_manifest
from simulation.results.run import Run, open_run
from simulation.results.study import Study, open_study
from simulation.studies.programs.ranking import Ranking


def open_folder(folder: str | Path) -> Run | Study:
    return (open_run if read_manifest(Path(folder))["kind"] == "run" else open_study)(folder)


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
