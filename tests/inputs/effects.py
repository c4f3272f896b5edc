"""Whether setting a field changes a table, or is named in a note or an error."""

import json
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from market.core.errors import InputError, RunError
from scenarios.case.overrides import set_path
from simulation import MarketModel, load_case
from simulation.notes import case_notes
from simulation.results.recording import day_tables
from tests.inputs.markets import case

ECHOES = ("offers", "scenarios", "learning", "behaviour", "notes")
"""Tables that repeat an input, whether or not anything follows from it."""


class Probe(NamedTuple):
    """Sets `path` to `value` in one of the tiny cases, once `given` has been set in it."""

    case: str
    path: str
    value: object
    given: dict = {}  # noqa: RUF012

    @property
    def field(self):
        return self.path.rpartition(".")[2]


class Verdict(NamedTuple):
    changed: bool | None
    """Whether a result changed. None if that was not tried."""
    echoed: bool = False
    ignored: bool = False
    refused: bool = False


def changed(data, changes):
    data = json.loads(json.dumps(data))
    for path, value in changes.items():
        set_path(data, path, json.loads(json.dumps(value)))
    return data


class Days:
    """A run whose days are made only when they are asked for."""

    def __init__(self, data):
        self.model, self.tables = MarketModel(load_case(data)), []
        self.listed = self.model.case.days, [(a.name, a.agent) for a in self.model.world.assets]
        self.notes = case_notes(self.model.world, 1)

    def __getitem__(self, day):
        while len(self.tables) <= day:
            self.model.step()
            self.tables.append(day_tables(self.model.world, self.model.result))
        return self.tables[day]


@cache
def _baseline(text):
    return Days(json.loads(text))


def same_table(first, second):
    if first is None or second is None or first.shape != second.shape:
        return False
    for name in set(first.column_names) - {"gap", "bound"}:
        one, other = first[name], second[name]
        if one.equals(other):
            continue
        if not pa.types.is_floating(one.type):
            return False
        if not np.allclose(one.to_numpy(), other.to_numpy(), 1e-7, 1e-5, equal_nan=True):
            return False
    return True


def names(text, probe):
    """Whether a note calls the field ignored, or the section that it is in."""
    steps = probe.path.split(".")
    for path in text.partition(": ignored")[0].split(", ") if ": ignored" in text else ():
        parts, left = path.split("."), iter(steps)
        if all(part in left for part in parts) or (parts[0] == steps[0] and probe.field in parts):
            return True
    return False


def verdict(probe, clearing, context=None, run_ignored=False):
    """`context` changes the case further. A field that is called ignored is run only if asked."""
    before = changed(case(probe.case, clearing), probe.given | (context or {}))
    try:
        ours = Days(changed(before, {probe.path: probe.value}))
        ignored = any(names(note, probe) for note in ours.notes)
        if ignored and not run_ignored:
            return Verdict(None, ignored=True)
        theirs, echoed = _baseline(json.dumps(before, sort_keys=True)), False
        if ours.listed != theirs.listed:
            return Verdict(True)
        for day in range(ours.model.case.days):
            first, second = ours[day], theirs[day]
            differ = {t for t in {*first, *second} if not same_table(first.get(t), second.get(t))}
            if differ - set(ECHOES):
                return Verdict(True, ignored=ignored)
            echoed = echoed or bool(differ - {"notes"})
            if echoed and probe.path.startswith("agents") and not run_ignored:
                break
        return Verdict(False, echoed, ignored)
    except (InputError, RunError) as error:
        if all(word in str(error).lower() for word in probe.field.split("_")):
            return Verdict(None, refused=True)
        raise
