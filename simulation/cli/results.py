"""`report` and `export`, and the report that other commands write when they end."""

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
    from simulation.reporting.writing import report as write
    from simulation.results.run import Run, open_folder

    results = open_folder(folder)
    partial = not (results.finished if isinstance(results, Run) else results.complete)
    path = write(results, out)
    if as_json:
        output.print_json({"report": str(path), "partial": partial})
    else:
        output.say(f"{'Partial report' if partial else 'Report'}: {path}")


@app.command()
def export(
    folder: Folder,
    out: Annotated[Path, typer.Option(help="A workbook that ends in .xlsx, or a folder for CSV.")],
    tables: Annotated[str | None, typer.Option(metavar="A,B", help="Only these tables.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files there.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write the tables of a run or study as an Excel workbook or as CSV files."""
    from simulation.results.exporting import export as write

    names = None if tables is None else [name.strip() for name in tables.split(",")]
    with output.progress_bar("Tables") as progress:
        files, notes = write(folder, out, names, overwrite=overwrite, progress=progress)
    if as_json:
        output.print_json({"files": [str(file) for file in files], "notes": notes})
    else:
        output.show_notes(notes)
        output.say(f"Tables: {out}")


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
