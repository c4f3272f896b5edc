"""The manifest: what a run was made from, and how far it got."""

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from market.core.errors import InputError
from scenarios.case.saving import file_references
from scenarios.world import World
from simulation.notes import case_notes
from simulation.plugins import LOADED
from simulation.results.files import read_json
from simulation.version import __version__

FORMAT = 1
MANIFEST, STATE = "manifest.json", "state.json"
AGENTS_FROM, FIRST_AGENTS = "agents_from", "agents_from.json"
"""The manifest's key for the run that trained the agents, and the file of what they took."""
_NEEDED = ("name", "days", "days_done", "versions", "notes", "inputs")
_LIBRARIES = ("mesa", "pyomo", "highspy", "networkx", "pandas", "numpy", "scipy", "pyarrow")


def library_versions() -> dict[str, str]:
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    found = {"meltemi": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found


def fingerprint(world: World) -> dict[str, Any]:
    """What must not change between a run and its resumption. The days asked for may."""
    case = _by_name(world.case.to_dict())
    case.pop("days", None)
    # Release 0.1.0 knew only standard time, so the calendar is named where it gives other days.
    case.pop("calendar", None)
    if not world.calendar.is_standard_time:
        case["calendar"] = world.case.calendar
    for series in file_references(case):
        series["file"] = Path(series["file"]).name
    hashes: dict[str, list[str]] = {}
    for path, digest in sorted(world.files.hashes.items(), key=lambda pair: pair[1]):
        hashes.setdefault(Path(path).name, []).append(digest)
    plugins = {name: hashlib.sha256(source).hexdigest() for name, source in LOADED.items()}
    return {"case": case, "files": hashes, "plugins": plugins}


def new_manifest(world: World, days: int) -> dict[str, Any]:
    inputs = fingerprint(world)
    return {
        "format_version": FORMAT,
        "kind": "run",
        "name": world.case.name,
        "seed": world.case.seed,
        "days": days,
        "days_done": 0,
        "options": {},
        "hours_a_day": world.axis.day_h,
        "period_minutes": world.axis.period_minutes,
        "effort": world.rules.effort,
        "versions": library_versions(),
        "hashes": {
            "case": hashlib.sha256(json.dumps(inputs["case"], sort_keys=True).encode()).hexdigest(),
            "files": world.files.hashes,
            "plugins": inputs["plugins"],
        },
        "notes": case_notes(world, days),
        "inputs": inputs,
    }


def read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder}: is not a run or study folder; it has no {MANIFEST}")
    manifest = read_json(folder / MANIFEST)
    found = manifest.get("format_version")
    if not isinstance(found, int) or "kind" not in manifest:
        raise InputError(f"{folder}: is not a run or study folder; its {MANIFEST} is not Meltemi's")
    if found > FORMAT:
        newer = f"has format {found}, and this version of Meltemi reads up to {FORMAT}"
        raise InputError(f"{folder}: {newer}; upgrade Meltemi to open it")
    if manifest["kind"] == "run" and (missing := [key for key in _NEEDED if key not in manifest]):
        raise InputError(f"{folder / MANIFEST}: is damaged; it has no {', '.join(missing)}")
    return manifest


def earlier_options(folder: Path) -> dict[str, Any]:
    """The days, seed and calendar that the run in a folder has instead of its case's."""
    if not (folder / MANIFEST).is_file():
        return {}
    manifest = read_manifest(folder)
    options, inputs = dict(manifest.get("options", {})), manifest.get("inputs", {})
    from_first_release = "period_minutes" not in manifest
    if from_first_release and inputs.get("files") and "calendar" not in inputs["case"]:
        options["calendar"] = "standard_time"
    return options


def differences(before: Any, now: Any, place: str = "") -> Iterator[str]:
    """Each place at which two fingerprints differ."""
    if isinstance(before, dict) != isinstance(now, dict) and None in (before, now):
        before, now = before or {}, now or {}
    if isinstance(before, dict) and isinstance(now, dict):
        for key in sorted(before.keys() | now.keys()):
            yield from differences(before.get(key), now.get(key), f"{place}.{key}".lstrip("."))
    elif before != now:
        section, _, name = place.partition(".")
        if place == "case.calendar":
            yield f"its days began elsewhere; set calendar: {before or 'standard_time'}"
        elif section != "case":
            what = "data file" if section == "files" else "plug-in"
            yield f"the {what} {name} " + (
                "is new" if not before else "has changed" if now else "is missing"
            )
        elif isinstance(before, list) or isinstance(now, list):
            yield f"{name} has changed"
        else:
            was, is_now = ("its default" if value is None else value for value in (before, now))
            yield f"{name} was {was} and is now {is_now}"


def _by_name(case: Mapping[str, Any]) -> dict[str, Any]:
    """Sections as mappings by name, or else sorted, since their order changes nothing."""
    plain = dict(case)
    for key, items in case.items():
        if not isinstance(items, list) or not all(isinstance(item, dict | str) for item in items):
            continue
        if all(isinstance(item, dict) and "name" in item for item in items):
            plain[key] = {item["name"]: item for item in items}
        else:
            plain[key] = sorted(items, key=repr)
    return plain
