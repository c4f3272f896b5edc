"""When each row's interval starts and how long it lasts."""

from dataclasses import dataclass
from datetime import UTC, time, tzinfo

import numpy as np

from market.core.arrays import Bools, Ints
from market.core.errors import InputError
from scenarios.readers.files.sheets import Sheet
from scenarios.readers.files.stamps import DAY_S, HOUR_S
from scenarios.readers.settings import SeriesFile
from scenarios.readers.times.labels import Labels, occurrence
from scenarios.readers.times.zones import moment, to_utc

_PERIODS_AN_HOUR = np.array([1, 2, 4, 6, 12, 60])
_USUAL_INTERVALS_S = 60 * np.array([1, 2, 5, 10, 15, 20, 30, 60])


@dataclass(frozen=True)
class Timeline:
    """One entry for each row of a sheet."""

    start_s: Ints
    """Seconds since 1970: in UTC when the zone is known, and as written otherwise."""
    length_s: Ints
    exists: Bools
    """False for an hour that the clock skips, and for hour 25 of an ordinary day."""
    marks: str
    interval_s: Ints | None = None
    """Where stamps stray from the grid, the usual length, which `length_s` then departs from."""

    @property
    def intervals_minutes(self) -> list[float]:
        usual = self.length_s if self.interval_s is None else self.interval_s
        return [length / 60 for length in np.unique(usual).tolist()]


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
    sheet: Sheet,
    labels: Labels,
    zone: tzinfo | None,
    market: tzinfo | None,
    spec: SeriesFile,
    notes: list[str],
) -> Timeline:
    """Rows that carry a time of day in `zone`, for days that begin at midnight in `market`."""
    assert labels.seconds is not None
    wall = (labels.day * DAY_S + labels.seconds).astype(np.int64)
    if (wall % 60 == 59).all():  # 00:59:59 ends the hour
        return _shifted(sheet, wall + 1, labels, zone, spec, spec.time_marks or "end", notes)
    marks: str = spec.time_marks or ("end" if labels.at_end else "start")
    if spec.time_marks is None and labels.at_end is None and (guess := _guess_marks(wall)):
        marks, why = guess
        if zone is not None or labels.offset_s is not None:
            # Whole days of UTC, or of the market, look the same on a clock that is ahead.
            first = moment(_instants(sheet, wall, labels, zone)[0].min()).replace(tzinfo=UTC)
            if time() in (first.time(), first.astimezone(market or UTC).time()):
                marks = "start"
        notes.append(
            f"{sheet.path}: the times {why}; each is taken as the {marks} of its interval, and "
            "`time_marks` settles it"
        )
    return _shifted(sheet, wall, labels, zone, spec, marks, notes)


def _guess_marks(wall: Ints) -> tuple[str, str] | None:
    """Files tend to cover whole days, or at least whole hours, which shows what stamps mark."""
    times = np.unique(wall)
    step = _usual(np.diff(times)) if len(times) > 2 else DAY_S
    if step > HOUR_S:
        return None
    first, last = times[0], times[-1]
    opens, closes = first % DAY_S == step, last % DAY_S == 0
    if opens and closes:
        return "end", "run from one interval after midnight to midnight"
    if step < HOUR_S and first % HOUR_S == step and last % HOUR_S == 0:
        return "end", "run from one interval after a whole hour to a whole hour"
    if opens:
        return "end" if (last + step) % HOUR_S else "start", "begin one interval after midnight"
    if closes and first % DAY_S:
        return "end" if first % HOUR_S else "start", "stop at midnight"
    return None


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
    signed = -instant if marks == "end" else instant
    usual = _lengths(sheet, signed, exists, spec)
    length = usual if marks == "middle" else _until_next(signed, exists, usual)
    if (uneven := length != usual).any():
        notes.append(
            f"{sheet.place(int(uneven.argmax()))}: stamps are off the grid of "
            f"{usual[uneven][0] / 60:g} minutes, so each value holds "
            f"{'from the stamp before it' if marks == 'end' else 'until the next stamp'} and is "
            f"weighted by time ({uneven.sum()} in all)"
        )
    since_start = {"start": 0 * length, "middle": length // 2, "end": length}[marks]
    start = instant - since_start
    if marks == "end" and zone is not None and labels.offset_s is None:
        # The hour before a clock change ends at 02:00 by the old clock or 03:00 by the new.
        other, other_exists, other_doubled = _instants(sheet, wall - since_start, labels, zone)
        if len(np.unique(other[other_exists])) >= len(np.unique(start[exists])) + uneven.any():
            start, exists, doubled = other, other_exists, other_doubled
    steps = np.diff(wall)
    if doubled.any() and min((steps > 0).sum(), (steps < 0).sum()) > len(wall) / 10:
        notes.append(
            f"{sheet.place(int(doubled.argmax()))}: the rows are out of order, so the first of "
            "the two rows for the repeated hour is taken as the earlier one"
        )
    return Timeline(start, length, exists, marks, usual if uneven.any() else None)


def _until_next(instant: Ints, exists: Bools, usual: Ints) -> Ints:
    """Beside a stamp off the grid, a row lasts until the next, unless a whole row is missing."""
    if not (np.diff(instant) % usual.max()).any():
        return usual
    times = np.unique(instant[exists])
    steps = np.diff(times)
    if len(steps) < 2 or usual.max() > HOUR_S or 2 * (2 * steps <= usual.min()).sum() > len(steps):
        return usual
    # The last row has no next. It is like those before it, if they agree.
    steps = np.append(steps, steps[-1] if steps[-1] == steps[-2] else 0)
    step = steps[np.minimum(np.searchsorted(times, instant), len(times) - 1)]
    odd = (step % usual != 0) & (step < 1.9 * usual)
    # A lone stamp beyond the end of the grid is more likely mistyped.
    if odd.sum() == 1 and (step[odd] > usual[odd]).all() and instant[odd][0] == times[-2]:
        return usual
    return np.where(odd, step, usual)


def _is_repeat(wall: Ints) -> Bools:
    """Whether an earlier row has the same time; in a file with the newest first, a later row."""
    steps = np.diff(wall)
    order = slice(None, None, -1 if (steps < 0).sum() > 4 * (steps > 0).sum() else 1)
    wall = wall[order]
    repeat = occurrence(wall) > 0
    # A stamp off the grid appears only once, and only its place tells which hour it is in.
    falls = np.flatnonzero(np.diff(wall) < 0)
    for row in falls[wall[falls] - wall[falls + 1] < HOUR_S] if len(falls) < len(wall) / 50 else ():
        later = wall[row + 1 : row + HOUR_S]
        if repeat[row + 1 : row + 4].any():
            repeat[row + 1 : row + HOUR_S] |= np.logical_and.accumulate(
                later < wall[row] // HOUR_S * HOUR_S + HOUR_S
            )
    return repeat[order]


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
    mode, median = int(values[counts.argmax()]), np.median(steps)
    if 2 * counts.max() < len(steps) and (steps % mode).any() and 30 < median < 1.1 * HOUR_S:
        return int(
            _USUAL_INTERVALS_S[abs(_USUAL_INTERVALS_S - median).argmin()]
        )  # a logger's drift
    return mode


def _lengths(sheet: Sheet, signed: Ints, exists: Bools, spec: SeriesFile) -> Ints:
    """The usual distance between rows; another one counts once it has lasted about a day."""
    times = np.unique(signed[exists])
    if len(times) < 2:
        return np.full(len(signed), (spec.interval_minutes or 60) * 60)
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
