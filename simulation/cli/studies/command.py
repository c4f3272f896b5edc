"""What the commands that run studies share: their options, and how each starts and ends."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from market.core.errors import InputError, RunError
from simulation.cli import common, output
from simulation.cli.common import AsJson, Overwrite, app
from simulation.cli.results import NoReport, write_report

if TYPE_CHECKING:
    from simulation.results.study import Study

Out = Annotated[Path | None, typer.Option(help="The study's folder; a new one under runs/.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Local processes; one for each core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, such as tcp://host:8786.")
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Go on with the study in --out, as is the default.")
]
Seeds = Annotated[int, typer.Option(min=1, help="How many seeds, counted up from --seed.")]
WarmUp = Annotated[
    int | None,
    typer.Option(
        "--warm-up",
        "--warmup",
        min=0,
        help="First days to leave out; those before learners settle.",
    ),
]


class Asked(NamedTuple):
    """A study that only lacks the keywords of `Execution`, how to show it, and its case's name."""

    study: Callable[..., "Study"]
    show: Callable[["Study"], None]
    name: str


def study_command(ask: Callable[..., Asked]) -> Callable[..., Asked]:
    """Make a command of `ask`, with its own options and then those of `_run_study`."""
    app.command(ask.__name__)(common.with_options_of(_run_study, ask))
    return ask


def _run_study(
    ask: "partial[Asked]",
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
    as_json: AsJson = False,
) -> None:
    study, show, name = ask()
    if resume and (out is None or overwrite):
        raise InputError("--resume needs --out, and cannot go with --overwrite")
    if scheduler and workers:
        output.say("Note: --workers is ignored, as the scheduler has its own", aside=True)
    folder = out or common.free_folder(f"{name}-{ask.func.__name__}")
    again = f"Finished runs are kept; to go on, run the same command with --out {folder}"
    try:
        with output.progress_bar("Runs") as progress:
            result = study(
                out=folder,
                workers=workers,
                scheduler=scheduler,
                overwrite=overwrite,
                progress=progress,
            )
    except KeyboardInterrupt:
        output.say(f"Interrupted. {again}", aside=True)
        raise typer.Exit(1) from None
    except RunError as error:
        raise RunError(f"{error}. {again}") from error
    _finish(result, show, as_json, no_report)


def _finish(
    study: "Study", show: Callable[["Study"], None], as_json: bool, no_report: bool
) -> None:
    """Every study ends here. The exit status is 1 if a run failed."""
    if reused := study.manifest.get("runs_reused"):
        output.say(f"{reused} of {study.manifest['runs']} runs were already done", aside=True)
    if as_json:
        output.print_json(study.summary())
    else:
        show(study)
        output.show_notes(study.notes)
        output.say(f"Results: {study.folder}")
    if not no_report:
        write_report(study, as_json)
    for failure in study.manifest["failures"]:
        output.say(f"Error: {failure['run']}: {failure['cause']}", aside=True)
    if not study.complete:
        raise typer.Exit(1)
