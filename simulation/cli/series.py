"""`series`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from market.core.errors import InputError
from simulation.cli import output
from simulation.cli.common import AsJson, app


@app.command()
def series(
    file: Annotated[str, typer.Argument(help="A CSV, Excel or Parquet file, or a folder of them.")],
    column: Annotated[str | None, Option(help="A header, or a position such as '#3'.")] = None,
    timezone: Annotated[str | None, Option(help="The file's clock: Europe/Berlin, UTC+1.")] = None,
    scale: Annotated[float, Option(help="Factor on every value.")] = 1.0,
    time_column: Annotated[
        list[str] | None, Option(help="A column with the time; repeatable. '' takes rows in order.")
    ] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    time_marks: Annotated[str | None, Option(help="start, middle or end of an interval.")] = None,
    interval_minutes: Annotated[int | None, Option(help="How long each value lasts.")] = None,
    unit: Annotated[str | None, Option(help="power (averaged) or energy (summed).")] = None,
    fill: Annotated[str | None, Option(help="Fill gaps: linear, previous or zero.")] = None,
    drop_empty_ends: Annotated[
        bool, Option("--drop-empty-ends", help="Leave out empty rows at either end.")
    ] = False,
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only these rows.")
    ] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark.")] = None,
    separator: Annotated[str | None, Option(help="One character, tab, space or none.")] = None,
    encoding: Annotated[str | None, Option(help="Such as cp1250.")] = None,
    sheet: Annotated[str | None, Option(help="A sheet's name or position.")] = None,
    header_row: Annotated[int | None, Option(help="Counted from 1; 0 for no header.")] = None,
    period_minutes: Annotated[int, Option(help="The market's period: 15, 30 or 60.")] = 60,
    as_json: AsJson = False,
) -> None:
    """Read a column as a series by period, and show what was understood."""
    given = dict(locals())
    from scenarios.case.faults import validated
    from scenarios.case.saving import as_yaml
    from scenarios.readers import SeriesFile, SeriesReader

    if period_minutes not in (15, 30, 60):
        raise InputError(f"--period-minutes: must be 15, 30 or 60, not {period_minutes}")
    given["column"] = column and _as_typed(column)
    given["where"] = dict(_condition(_as_typed(text)) for text in where or ())
    given["time_column"] = (
        [_as_typed(name) for name in time_column if name] if time_column else None
    )
    spec = validated(SeriesFile, {key: given[key] for key in SeriesFile.model_fields})
    read = SeriesReader().read(spec, Path(), period_minutes)
    figures, entry = read.figures(period_minutes), spec.model_dump(exclude_defaults=True)
    if as_json:
        more = {"understood": read.understood, "series": entry, "notes": read.notes}
        output.print_json(figures | more)
        return
    for key, value in (figures | read.understood).items():
        if value is not None:
            output.say(f"{key.replace('_', ' '):<17}{_shown(value)}")
    output.show_notes(read.notes)
    output.say(f"In a case:\n{as_yaml({'mw': entry}).strip()}")


def _as_typed(text: str) -> str:
    """Under an ASCII locale, other letters reach Python as escaped bytes."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def _condition(text: str) -> tuple[str, str]:
    name, found, value = text.partition("=")
    if not found:
        raise InputError(f"--where {text}: write it as column=value, such as area=DK1")
    return name, value


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    if isinstance(value, float):
        return f"{value:.6g}"
    return repr(value) if isinstance(value, str) and len(value) == 1 else str(value)
