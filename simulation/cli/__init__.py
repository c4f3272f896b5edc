"""The command line. Each module here adds commands, and imports heavy libraries only when run."""

import importlib
import pkgutil
import sys

from simulation.cli.common import app
from simulation.cli.output import guarded


def main(arguments: list[str] | None = None) -> None:
    given = sys.argv[1:] if arguments is None else arguments
    if not given or (given[0].startswith("--") and given[0] not in ("--help", "--version")):
        given = ["simulate", "demo", *given]
    with guarded("--json" in given):
        for module in pkgutil.walk_packages(__path__, f"{__name__}."):
            importlib.import_module(module.name)
        app(given, prog_name="meltemi")
