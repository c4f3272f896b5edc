"""Telling whether a folder holds this study, and making room for it if asked to."""

import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from market.core.errors import InputError
from scenarios.case.schema import Case
from simulation.results.files import LOCK, is_empty
from simulation.results.manifest import MANIFEST, differences, earlier_options, read_manifest

ANSWERS = "answers"
_MADE_WITH = "the runs that were already done may have been made with "


def kept_calendar(folder: Path | None, case: Case, overwrite: bool) -> dict[str, Any]:
    """The change to a case, if any, by which a stored study goes on with its own days."""
    if folder is None or overwrite or case.calendar != "local":
        return {}
    return {key: value for key, value in earlier_options(folder).items() if key == "calendar"}


def earlier_study(folder: Path, now: Mapping[str, Any], overwrite: bool) -> dict[str, Any] | None:
    """The manifest of the study that the folder holds. One that may not be used is refused."""
    if is_empty(folder):
        return None
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder}: is not empty and is not a study; choose another --out")
    before = read_manifest(folder)
    if before["kind"] == "run":
        raise InputError(f"{folder}: holds a run, not a study; choose another --out")
    if not overwrite and (found := list(_unlike(before, now))):
        more = f"; and {len(found) - 5} more" if len(found) > 5 else ""
        raise InputError(
            f"{folder}: holds a different study: {'; '.join(found[:5])}{more}."
            " Choose another --out, or replace it with --overwrite"
        )
    return before


def _unlike(before: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    if before["kind"] != now["kind"]:
        yield f"it is a {before['kind']} study"
        return
    yield from differences({"case": before.get("question")}, {"case": now["question"]})
    yield from differences(before.get("inputs"), now["inputs"])
    if (made_by := before.get("versions", {}).get("meltemi")) != now["versions"]["meltemi"]:
        yield f"it was made by Meltemi {made_by}"


def version_notes(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """On what has changed under a study that goes on, now or at an earlier time."""
    if before.get("answers_version") != now["answers_version"]:
        return [
            "an earlier release stored this study under other market rules, so its runs were made"
            " again and its tables are replaced"
        ]
    old = [f"{k} {v}" for k, v in before.get("versions", {}).items() if now["versions"].get(k) != v]
    kept = [note for note in before["notes"] if note.startswith(_MADE_WITH)]
    return kept + [_MADE_WITH + ", ".join(old)] * bool(old)


def clear_study(folder: Path, manifest: Mapping[str, Any]) -> None:
    """Remove what the old study wrote, and nothing that the user put there."""
    ours = {ANSWERS, "report.html", *manifest.get("tables", ())} - {LOCK, MANIFEST}
    for path in folder.iterdir():
        if path.name in ours:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
