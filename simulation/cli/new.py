"""`new`."""

from pathlib import Path
from typing import Annotated

import typer

from simulation.cli import output
from simulation.cli.common import AsJson, app


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    as_json: AsJson = False,
) -> None:
    """Write a small commented case with its CSV files. It never overwrites a file."""
    from scenarios.case.starter import write_starter

    files = write_starter(folder)
    if as_json:
        output.print_json({"case": files[0], "files": files})
        return
    output.say(f"Wrote {', '.join(path.name for path in files)} in {folder}")
    output.say(f'Run it with: meltemi simulate "{files[0]}"')
