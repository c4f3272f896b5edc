"""What all commands share: the program, its options, and opening a case."""

import inspect
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simulation.cli.output import say
from simulation.version import __version__

if TYPE_CHECKING:
    from scenarios.case.schema import Case

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

CaseName = Annotated[str, typer.Argument(metavar="CASE", help="A case file or a built-in case.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Change a field: generators.G1.min_mw=5."),
]
Plugins = Annotated[
    list[Path] | None, typer.Option("--plugin", help="A Python file with your own ideas.")
]
Days = Annotated[int | None, typer.Option(min=1, help="Days to run, instead of the case's.")]
Seed = Annotated[int | None, typer.Option(min=0, help="The root seed, instead of the case's.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the results in --out.")]


def _show_version(asked: bool) -> None:
    if asked:
        say(f"meltemi {__version__}")
        raise typer.Exit


@app.callback()
def _meltemi(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate electricity markets with much wind and flexible demand.

    With no arguments it runs the built-in demo.
    """


def with_options_of(run: Callable[..., None], ask: Callable[..., Any]) -> Callable[..., None]:
    """A command with the options of `ask` and then those of `run`, whose first argument is `ask`
    with its options filled in."""
    own = inspect.signature(ask).parameters
    shared = list(inspect.signature(run).parameters.values())[1:]
    options = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own.values(), *shared)]

    def command(**given: Any) -> None:
        run(partial(ask, **{name: given.pop(name) for name in own}), **given)

    command.__doc__ = ask.__doc__
    vars(command)["__signature__"] = inspect.Signature(options)
    command.__annotations__ = {p.name: p.annotation for p in options}
    return command


def open_case(
    name: str, settings: Sequence[str] | None, plugins: Sequence[Path] | None, **fields: Any
) -> "Case":
    """`fields` are top-level ones that options set; those at None stay as the case has them."""
    from scenarios.case.overrides import parse_settings
    from simulation.cases import load_case

    load_plugins(plugins)
    given = {key: value for key, value in fields.items() if value is not None}
    return load_case(name, parse_settings(settings or ()) | given)


def load_plugins(plugins: Sequence[Path] | None) -> None:
    from simulation.plugins import load_entry_points, load_plugin

    load_entry_points()
    for path in plugins or ():
        load_plugin(path)


def free_folder(name: str) -> Path:
    """A new folder under `runs`, named after a case as far as that is safe."""
    stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "run"
    numbered = (Path("runs", stem if n == 1 else f"{stem}-{n}") for n in range(1, 10**6))
    return next(folder for folder in numbered if not folder.exists())
