"""A draft becomes a folder that stands alone: whole and valid, or not at all."""

import tempfile
import textwrap
from pathlib import Path

import pandas as pd

from market.core.errors import InputError, RunError
from scenarios.case.loading import read_case
from scenarios.case.saving import as_yaml
from scenarios.case.schema import Case
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.settings import choose_gap
from scenarios.world import series_faults

CASE_FILE = "case.yaml"
LARGE_GRID = 50_000_000
"""Buses times lines. The clearing keeps a shift factor for each pair."""


def check_destination(out: Path, overwrite: bool) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file, and --out names a folder")
    if not overwrite and out.exists() and any(out.iterdir()):
        raise InputError(f"{out}: is not empty; choose another folder, or add --overwrite")


def write_case(draft: Draft, source: Path, out: Path, overwrite: bool = False) -> Case:
    """With `overwrite`, files of the same names are replaced and all others stay."""
    check_destination(out, overwrite)
    choose_gap(draft)
    _tell_size(draft)
    out = out.resolve()
    # On the destination's own disk, so that finished files are moved and never copied.
    near = next(folder for folder in (out, *out.parents) if folder.exists())
    try:
        with tempfile.TemporaryDirectory(prefix=".import-", dir=near) as scratch:
            staged = Path(scratch, "case")
            _write_files(draft, staged)
            case = _checked(staged, source)
            _move(staged, out)
    except OSError as error:
        raise RunError(f"{out}: cannot be written: {error.strerror or error}") from error
    case._source, case._folder = str(out / CASE_FILE), out
    return case


def _tell_size(draft: Draft) -> None:
    lines = draft.items("lines")
    pairs = len(lines) * len({line[end] for line in lines for end in ("from", "to")})
    if pairs > LARGE_GRID:
        draft.note(f"Size: this grid's shift factors alone will take {8e-9 * pairs:.1f} GB")


def _write_files(draft: Draft, folder: Path) -> None:
    for name in (CASE_FILE, *draft.tables, *draft.documents):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    comments = [f"Imported from {draft.origin}.", *draft.notes(most_names=None)]
    printable = ("".join(c if c.isprintable() else " " for c in text) for text in comments)
    wrapper = textwrap.TextWrapper(100, initial_indent="# ", subsequent_indent="#   ")
    text = "\n".join([*map(wrapper.fill, printable), as_yaml(draft.data())])
    for name, content in {CASE_FILE: text, **draft.documents}.items():
        (folder / name).write_text(content, encoding="utf-8")
    minutes = draft.period_minutes
    for name, columns in draft.tables.items():
        table = pd.DataFrame(columns).rename_axis("hour" if minutes == 60 else "period")
        if first := draft.first_hour:
            table.index = pd.date_range(
                first, periods=len(table), freq=f"{minutes}min", name="time"
            )
        table.to_csv(folder / name, float_format="%.12g", date_format="%Y-%m-%d %H:%M%z")


def _checked(folder: Path, source: Path) -> Case:
    """Read back what was written, as a run would."""
    path = folder / CASE_FILE
    try:
        case = read_case(path)
        if faults := series_faults(case):
            raise InputError(*faults)
    except InputError as error:
        causes = [fault.removeprefix(f"{path}: ") for fault in error.faults]
        raise InputError(*(f"{source}: makes no valid case: {c}" for c in causes)) from None
    return case


def _move(staged: Path, out: Path) -> None:
    if not out.exists():
        out.parent.mkdir(parents=True, exist_ok=True)
        staged.rename(out)
        return
    files = [path.relative_to(staged) for path in staged.rglob("*") if path.is_file()]
    for file in sorted(files, key=lambda file: file.name == CASE_FILE):  # the case comes last
        (out / file).parent.mkdir(exist_ok=True)
        (staged / file).replace(out / file)
