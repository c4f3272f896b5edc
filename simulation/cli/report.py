"""`report`, and the report that other commands write when they end."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from simulation.cli import output
from simulation.cli.common import AsJson, app

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or study.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]


@app.command()
def report(
    folder: Folder,
    out: Annotated[Path | None, typer.Option(help="An .html file, if not DIR/report.html.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write the HTML report of a run or study, finished or not."""
    from simulation.reporting.sources import open_folder
    from simulation.reporting.writing import report as write
    from simulation.results.run import Run

    results = open_folder(folder)
    partial = not (results.finished if isinstance(results, Run) else results.complete)
    path = write(results, out)
    if as_json:
        output.print_json({"report": str(path), "partial": partial})
    else:
        output.say(f"{'Partial report' if partial else 'Report'}: {path}")


def write_report(results: Any, as_json: bool) -> None:
    """The results are saved and shown by now, so a failure here is only a warning."""
    try:
        from simulation.reporting.writing import report as write

        output.say(f"Report: {write(results)}", aside=as_json)
    except Exception as error:
        if os.environ.get("MELTEMI_DEBUG"):
            raise
        cause = f"{type(error).__name__}: {error}"
        again = f"The results are saved; try again with: meltemi report {results.folder}"
        output.say(f"Warning: no report was written ({cause}). {again}", aside=True)
