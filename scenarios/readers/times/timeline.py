"""When each row's interval starts and how long it lasts."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from market.core.arrays import Bools, Ints
from market.core.errors import InputError
from scenarios.readers.files.sheets import Sheet
from scenarios.readers.files.stamps import DAY_S, HOUR_S
from scenarios.readers.settings import SeriesFile
from scenarios.readers.times.labels import Labels, occurrence
from scenarios.readers.times.zones import to_utc

_PERIODS_AN_HOUR = np.array([1, 2, 4, 6, 12, 60])


@dataclass(frozen=True)
class Timeline:
    """One entry for each row of a sheet."""

    start_s: Ints
    """Seconds since 1970: in UTC when the zone is known, and as written otherwise."""
    length_s: Ints
    exists: Bools
    """False for an hour that the clock skips, and for hour 25 of an ordinary day."""
    marks: str


def place_periods(
    sheet: Sheet, labels: Labels, filled: Bools, zone: tzinfo | None, spec: SeriesFile
) -> Timeline:
    """Numbered periods of dated days, which have 23 or 25 hours when the clock changes."""
    assert labels.period is not None
    period = labels.period.astype(np.int64)
    days, which = np.unique(labels.day.astype(np.int64), return_inverse=True)
    count = np.zeros(len(days), np.int64)
    np.maximum.at(count, which[filled], period[filled] + 1)
    minutes = spec.interval_minutes or (60 if labels.hourly and count.max() <= 25 else None)
    step = (
        np.full(len(days), minutes * 60)
        if minutes
        else _lengths_by_day(sheet, count, period, which)
    )
    wall = days[which] * DAY_S + period * step[which]
    within = period * step[which] < DAY_S
    if zone is None:
        return Timeline(wall, step[which], within, "period")
    never = np.zeros(len(days), bool)
    midnight = to_utc(days * DAY_S, zone, never)[0]
    day_length = to_utc((days + 1) * DAY_S, zone, never)[0] - midnight
    # Some publishers count the periods that pass; others skip and repeat a number with the clock.
    counted = np.where(day_length > DAY_S, count * step > DAY_S, count * step <= day_length)[which]
    start, exists, _ = to_utc(wall, zone, _is_repeat(wall))
    return Timeline(
        np.where(counted, midnight[which] + period * step[which], start),
        step[which],
        np.where(counted, period * step[which] < day_length[which], exists & within),
        "period",
    )


def _lengths_by_day(sheet: Sheet, count: Ints, period: Ints, which: Ints) -> Ints:
    """Each day's period in seconds. Markets move to shorter periods, and never back."""
    rows = np.bincount(which)[:, None]
    whole_day = (count[:, None] <= 25 * _PERIODS_AN_HOUR) & (
        count[:, None] >= 23 * _PERIODS_AN_HOUR
    )
    # One mistyped period must not change the length of all that follow.
    whole_day &= (2 * rows > count[:, None]) | (len(count) == 1)
    an_hour = np.maximum.accumulate((whole_day * _PERIODS_AN_HOUR).max(axis=1))
    if not an_hour.any():
        raise InputError(
            f"{sheet.place(int(period.argmax()))}: the periods of a day run to {period.max() + 1}, "
            "which does not tell their length; set `interval_minutes`"
        )
    lengths: Ints = HOUR_S // np.where(an_hour > 0, an_hour, an_hour[an_hour > 0][0])
    return lengths


def place_undated(sheet: Sheet, labels: Labels, spec: SeriesFile, notes: list[str]) -> Timeline:
    """Rows or periods that are only counted."""
    assert labels.period is not None
    period, day = labels.period.astype(np.int64), labels.day.astype(np.int64)
    if day.any():
        return place_periods(sheet, labels, np.ones(len(day), bool), None, spec)
    if spec.interval_minutes is None and len(period) != 24 and not labels.hourly:
        notes.append(
            f"{sheet.path}: there are no times, so each row is taken as an hour; "
            "`interval_minutes` changes that"
        )
    step = (spec.interval_minutes or 60) * 60
    return Timeline(period * step, np.full(len(day), step), np.ones(len(day), bool), "period")


def place_times(
    sheet: Sheet, labels: Labels, zone: tzinfo | None, spec: SeriesFile, notes: list[str]
) -> Timeline:
    """Rows that carry a time of day."""
    assert labels.seconds is not None
    wall = (labels.day * DAY_S + labels.seconds).astype(np.int64)
    if (wall % 60 == 59).all():  # 00:59:59 ends the hour
        return _shifted(sheet, wall + 1, labels, zone, spec, spec.time_marks or "end", notes)
    marks = spec.time_marks or ("end" if labels.at_end else "start")
    if spec.time_marks is None and labels.at_end is None and _ends_at_midnight(wall):
        # Whole days of UTC look the same on a clock that is one hour ahead.
        utc_days = zone is not None or labels.offset_s is not None
        utc_days = utc_days and _instants(sheet, wall, labels, zone)[0].min() % DAY_S == 0
        marks = "start" if utc_days else "end"
        notes.append(
            f"{sheet.path}: the times run from one interval after midnight to midnight; each is "
            f"taken as the {marks} of its interval, and `time_marks` settles it"
        )
    return _shifted(sheet, wall, labels, zone, spec, marks, notes)


def _ends_at_midnight(wall: Ints) -> bool:
    times = np.unique(wall)
    step = _usual(np.diff(times)) if len(times) > 2 else DAY_S
    return bool(step <= HOUR_S and times[0] % DAY_S == step and times[-1] % DAY_S == 0)


def _shifted(
    sheet: Sheet,
    wall: Ints,
    labels: Labels,
    zone: tzinfo | None,
    spec: SeriesFile,
    marks: str,
    notes: list[str],
) -> Timeline:
    instant, exists, doubled = _instants(sheet, wall, labels, zone)
    length = _lengths(sheet, instant, exists, spec, backwards=marks == "end")
    back = {"start": 0 * length, "middle": length // 2, "end": length}[marks]
    start = instant - back
    if marks == "end" and zone is not None and labels.offset_s is None:
        # The hour before a clock change ends at 02:00 by the old clock or 03:00 by the new.
        other, other_exists, other_doubled = _instants(sheet, wall - back, labels, zone)
        if len(np.unique(other[other_exists])) >= len(np.unique(start[exists])):
            start, exists, doubled = other, other_exists, other_doubled
    steps = np.diff(wall)
    if doubled.any() and min((steps > 0).sum(), (steps < 0).sum()) > len(wall) / 10:
        notes.append(
            f"{sheet.place(int(doubled.argmax()))}: the rows are out of order, so the first of "
            "the two rows for the repeated hour is taken as the earlier one"
        )
    return Timeline(start, length, exists, marks)


def _is_repeat(wall: Ints) -> Bools:
    """Whether an earlier row has the same time; in a file with the newest first, a later row."""
    steps = np.diff(wall)
    if (steps < 0).sum() > 4 * (steps > 0).sum():
        return occurrence(wall[::-1])[::-1] > 0
    return occurrence(wall) > 0


def _instants(
    sheet: Sheet, wall: Ints, labels: Labels, zone: tzinfo | None
) -> tuple[Ints, Bools, Bools]:
    instant, exists, doubled = wall, np.ones(len(wall), bool), np.zeros(len(wall), bool)
    if zone is not None:
        instant, exists, doubled = to_utc(wall, zone, _is_repeat(wall))
    if labels.offset_s is None:
        return instant, exists, doubled
    stated = ~np.isnan(labels.offset_s)
    if zone is None and not stated.all():
        raise InputError(
            f"{sheet.place(int(stated.argmin()))}: this time names no zone, although others do; "
            "set `timezone`"
        )
    offset = np.nan_to_num(labels.offset_s).astype(np.int64)
    return np.where(stated, wall - offset, instant), exists | stated, doubled & ~stated


def _usual(steps: Ints) -> int:
    values, counts = np.unique(steps, return_counts=True)
    return int(values[counts.argmax()])


def _lengths(
    sheet: Sheet, instant: Ints, exists: Bools, spec: SeriesFile, *, backwards: bool
) -> Ints:
    """The usual distance between rows; another one counts once it has lasted about a day."""
    signed = -instant if backwards else instant
    times = np.unique(signed[exists])
    if len(times) < 2:
        return np.full(len(instant), (spec.interval_minutes or 60) * 60)
    steps = np.diff(times)
    usual = spec.interval_minutes * 60 if spec.interval_minutes else _usual(steps)
    lengths = np.full(len(times), usual)
    if spec.interval_minutes is None:
        if HOUR_S % usual:
            raise InputError(
                f"{sheet.path}: most rows are {usual / 60:g} minutes apart, which does not divide "
                "an hour. If each value lasts that long, set `interval_minutes`"
            )
        edges = np.flatnonzero(np.diff(steps, prepend=0, append=0))
        sizes = steps[edges[:-1]]
        lasting = (HOUR_S % sizes == 0) & (np.diff(edges) * sizes >= 22 * HOUR_S)
        if lasting.any():
            run = np.searchsorted(edges[:-1][lasting], np.arange(len(times)), side="right") - 1
            lengths = sizes[lasting][np.maximum(run, 0)]
            finer = np.append(steps, steps[-1])
            shorter = (finer < lengths) & np.isin(finer, [*sizes[lasting], usual])
            lengths = np.where(shorter, finer, lengths)
    elif usual >= 2 * HOUR_S:  # a block that spans a clock change is an hour shorter or longer
        lengths[:-1] = np.where(abs(steps - usual) == HOUR_S, steps, usual)
    return lengths[np.minimum(np.searchsorted(times, signed), len(times) - 1)]
