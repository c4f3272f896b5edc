"""`export`."""

from pathlib import Path
from typing import Annotated

import typer

from simulation.cli import output
from simulation.cli.common import AsJson, app
from simulation.cli.report import Folder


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
