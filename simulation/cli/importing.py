"""`import`: a case from another tool's files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simulation.cli import common, output
from simulation.cli.common import AsJson, app

if TYPE_CHECKING:
    from scenarios.importers.common.draft import Draft

formats = typer.Typer(
    help="Make a case from MATPOWER, pglib-uc, RTS-GMLC, PyPSA, Egret, ASSUME or AMIRIS files."
)
app.add_typer(formats, name="import")

Source = Annotated[Path, typer.Argument(metavar="SOURCE", help="The file or folder to import.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for case.yaml and its series.")]
Owners = Annotated[int | None, typer.Option(help="Share the thermal units among this many firms.")]
Share = Annotated[
    float | None, typer.Option(help="Give this share of each load to an aggregator, such as 0.1.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the case in --out.")]
Daily = Annotated[bool, typer.Option("--daily", help="Cut even a week or less into market days.")]
Timezone = Annotated[
    str | None, typer.Option(metavar="Z", help="The zone of times that name none; by default UTC.")
]


def _import_command(read: Callable[..., "Draft"]) -> Callable[..., "Draft"]:
    formats.command(read.__name__.replace("_", "-"))(common.with_options_of(_write, read))
    return read


def _write(
    read: "partial[Draft]",
    out: Out,
    owners: Owners = None,
    dr_share: Share = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    from scenarios.importers.common.study import add_demand_response, add_owners
    from scenarios.importers.common.writing import CASE_FILE, check_destination, write_case

    check_destination(out, overwrite)
    draft = read()
    if owners is not None:
        add_owners(draft, owners)
    if dr_share:
        add_demand_response(draft, dr_share)
    write_case(draft, read.keywords["source"], out, overwrite)
    counts = {section: len(items) for section, items in draft.sections.items()}
    if as_json:
        notes = draft.notes(most_names=None)
        output.print_json({"case": out / CASE_FILE, "counts": counts, "notes": notes})
        return
    listed = ", ".join(f"{section} {count:,}" for section, count in counts.items())
    output.say("\n".join([f"Wrote {out / CASE_FILE}: {listed}", *draft.notes()]))


@_import_command
def matpower(
    source: Source,
    commitment: Annotated[bool, typer.Option("--commitment", help="Let units stop.")] = False,
    blocks: Annotated[
        int | None,
        typer.Option(
            min=1, max=499, help="Blocks for a curved cost; by default, enough for 0.001 %."
        ),
    ] = None,
) -> "Draft":
    """A MATPOWER case (.m or .mat), as a day of equal hours. The file is never run."""
    from scenarios.importers.matpower.reading import read

    return read(source, commitment, blocks)


@_import_command
def pglib_uc(source: Source) -> "Draft":
    """A pglib-uc instance (.json), as one long day."""
    from scenarios.importers.pglib_uc.reading import read

    return read(source)


@_import_command
def rts_gmlc(
    source: Source,
    day_ahead_only: Annotated[
        bool, typer.Option("--day-ahead-only", help="Leave out outcomes: forecasts come true.")
    ] = False,
) -> "Draft":
    """The RTS-GMLC folder, with its year of series."""
    from scenarios.importers.rts_gmlc.reading import read

    return read(source, day_ahead_only)


@_import_command
def pypsa(source: Source, daily: Daily = False) -> "Draft":
    """A PyPSA network: a CSV folder, or netCDF where PyPSA is installed."""
    from scenarios.importers.pypsa.reading import read

    return read(source, daily)


@_import_command
def egret(source: Source, timezone: Timezone = None, daily: Daily = False) -> "Draft":
    """Egret's JSON (.json or .json.gz), which Prescient uses too."""
    from scenarios.importers.egret.reading import read

    return read(source, timezone, daily)


@_import_command
def assume(
    source: Source,
    timezone: Timezone = None,
    study_case: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of config.yaml; by default its first.")
    ] = None,
) -> "Draft":
    """An ASSUME scenario: the folder that holds config.yaml."""
    from scenarios.importers.assume.reading import read

    return read(source, timezone, study_case)


@_import_command
def amiris(source: Source, timezone: Timezone = None) -> "Draft":
    """An AMIRIS scenario: scenario.yaml, or its folder."""
    from scenarios.importers.amiris.reading import read

    return read(source, timezone)
