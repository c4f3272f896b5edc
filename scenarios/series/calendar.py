"""The series of a case, read once and laid on its calendar."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from market.core.arrays import Array, read_only
from market.core.errors import InputError
from market.core.time_axis import HOURS_A_DAY, TimeAxis
from scenarios.readers import SeriesFile, SeriesReader, TimeSeries
from scenarios.readers.times.zones import LocalTime
from scenarios.series.forms import DailySeries, Limited, list_place, resampled
from scenarios.series.seasons import Seasonal, SeasonalSeries

CLIPPED_SHARE = 0.1
"""Meters stray a little outside a plant's range. Further than this share is a wrong scale."""
ZONE_STEP_MINUTES = 15
"""All zones are a multiple of this apart."""

_Read = tuple[SeriesFile, TimeSeries]


@dataclass
class DataFiles:
    """The files that a case names, once read. They travel to workers that share no disk."""

    series: dict[str, TimeSeries] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each file, by its path from the case's folder."""
    _reader: SeriesReader | None = field(default=None, repr=False)

    def read(self, spec: SeriesFile, folder: Path, period_minutes: int) -> TimeSeries:
        key = f"{period_minutes} {spec.model_dump_json(exclude={'scale'})}"
        if key not in self.series:
            self._reader = self._reader or SeriesReader()
            unscaled = spec.model_copy(update={"scale": 1.0})
            self.series[key] = self._reader.read(unscaled, folder, period_minutes)
            for path in self.series[key].files:
                if (name := relative(path, folder)) not in self.hashes:
                    self.hashes[name] = hashlib.sha256(path.read_bytes()).hexdigest()
        return self.series[key]

    def close(self) -> None:
        """Let go of the parsed files, which are far larger than their series."""
        self._reader = None


def relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


class Calendar:
    """Every series of a case, by place and field, with the faults met on the way.

    Day 0 begins at local midnight on `start`, and each day lasts as long as the one before. With
    `standard_time`, each file's days begin at midnight of its own zone's winter clock instead.
    """

    def __init__(
        self,
        series: Iterable[tuple[str, str, Limited]],
        axis: TimeAxis,
        files: DataFiles,
        folder: Path,
        start: date | None = None,
        standard_time: bool = False,
    ) -> None:
        self.axis, self._files, self._folder = axis, files, folder
        self.faults: list[str] = []
        self.notes: list[str] = []
        self.series: dict[str, dict[str, DailySeries]] = {}
        self.readings: list[dict[str, Any]] = []
        """How each series from a file was read."""
        self._from_files: dict[str, tuple[str, DailySeries]] = {}
        limits = {(place, name): limited for place, name, limited in series}
        read = self._read(
            {f"{place}.{name}": each.series for (place, name), each in limits.items()}
        )
        dated = [(spec, each) for spec, each in read.values() if each.first]
        self.local_time = self._choose_local_time(dated, standard_time)
        self.start = start or _first_whole_day(dated, self.local_time)
        standard_start = start or _first_whole_day(dated, None)
        self.is_standard_time = all(
            _lead(each, self.start, self.local_time) == _lead(each, standard_start, None)
            for _, each in dated
        )
        """Whether `standard_time` would give the same days."""
        for (place, name), limited in limits.items():
            where = f"{place}.{name}"
            if where in read:
                laid = self._laid(where, limited, *read[where])
            elif isinstance(limited.series, SeriesFile):
                continue
            elif isinstance(limited.series, Seasonal):
                values = np.array(limited.series.seasonal)
                self.faults += limited.series.faults(where, limited.least, limited.most)
                laid = SeasonalSeries(values, axis.day_periods, start=self.start)
            else:
                values = self._in_range(where, np.array(limited.series, float, ndmin=1), limited)
                if len(values) > axis.day_periods and len(values) % axis.day_periods:
                    continue  # the case's checks name its length
                day = read_only(resampled(values, axis.day_periods))
                laid = DailySeries(day, axis.day_periods, repeats=True)
            self.series.setdefault(place, {})[name] = laid
        files.close()

    def _read(self, specs: dict[str, object]) -> dict[str, _Read]:
        read, failed = {}, dict[str, list[str]]()
        for where, spec in specs.items():
            if isinstance(spec, SeriesFile):
                try:
                    series = self._files.read(spec, self._folder, self.axis.period_minutes)
                    read[where] = spec, series
                    figures = series.figures(self.axis.period_minutes, spec.scale)
                    self.readings.append(
                        {"field": where, "file": spec.file} | series.understood | figures
                    )
                    self.notes += [note for note in series.notes if note not in self.notes]
                except InputError as error:
                    for fault in error.faults:
                        failed.setdefault(fault, []).append(where)
        self.faults += [f"{', '.join(places)}: {fault}" for fault, places in failed.items()]
        return read

    def _choose_local_time(self, dated: list[_Read], standard_time: bool) -> LocalTime | None:
        """The zone that most series have. One that the case names beats one that a file states."""
        zones = [(spec.timezone, each.local_time) for spec, each in dated if each.local_time]
        if not zones:
            return None
        if standard_time:
            self.notes.append("each file's days begin at midnight of its own standard time")
            return None
        votes = Counter([zone for named, zone in zones if named] or [zone for _, zone in zones])
        chosen = min(votes, key=lambda zone: (-votes[zone], str(zone)))
        if len(names := sorted({str(zone) for _, zone in zones})) > 1:
            self.notes.append(
                f"series in different zones ({', '.join(names)}) are matched by UTC, and market "
                f"days begin at midnight {chosen}"
            )
        self.notes += [
            f"{file}: names no zone, so its first time is taken as {chosen}; `timezone` settles it"
            for file in sorted({spec.file for spec, each in dated if not each.local_time})
        ]
        return chosen

    def _laid(
        self, where: str, limited: Limited, spec: SeriesFile, read: TimeSeries
    ) -> DailySeries:
        period, values = timedelta(hours=self.axis.period_h), read.values
        origin, rest = divmod(_lead(read, self.start, self.local_time), period)
        if rest:  # its hours straddle the market's, as India's do those of UTC
            fine = self._files.read(spec, self._folder, ZONE_STEP_MINUTES)
            step = timedelta(minutes=ZONE_STEP_MINUTES)
            origin, rest = divmod(_lead(fine, self.start, self.local_time), period)
            count = (len(fine.values) - rest // step) // (period // step)
            if rest % step or count < 1:
                self.faults.append(f"{where}: {spec.file} cannot be fitted to {self.local_time}")
            else:
                values = resampled(fine.values[rest // step :][: count * (period // step)], count)
        values = self._in_range(where, values * spec.scale, limited, from_file=True)
        laid = DailySeries(read_only(values), HOURS_A_DAY * self.axis.per_hour, origin)
        self._from_files[where] = (spec.file, laid)
        return laid

    def _in_range(
        self, where: str, values: Array, limits: Limited, from_file: bool = False
    ) -> Array:
        kept = np.clip(values, limits.least, limits.most)
        beyond = np.abs(values - kept)
        size = limits.most if np.isfinite(limits.most) else 0.0
        worst = int(beyond.argmax())
        outside = f"outside {limits.least:g} to {limits.most:g}"
        if beyond[worst] > from_file * CLIPPED_SHARE * size + 1e-6:
            when = (
                self.axis.when(worst)
                if from_file
                else list_place(worst, len(values), self.axis.day_h)
            )
            self.faults.append(f"{where}: {values[worst]:g} in {when} is {outside}")
        elif hours := self.axis.period_h * (beyond > 1e-4 * size + 1e-6).sum():
            self.notes.append(f"{where}: {hours:g} hours {outside} were clipped to that range")
        return kept

    @property
    def end_day(self) -> float:
        """How many days from `start` all series have; infinity if none comes from a file."""
        return min((series.end_day for _, series in self._from_files.values()), default=np.inf)

    def clock_changes(self, days: Iterable[int]) -> Iterator[str]:
        """A note of the first of these days that does not begin at local midnight."""
        if self.local_time is None or self.start is None:
            return
        midnight = datetime.combine(self.start, time())
        first = self.local_time.to_utc(midnight)
        for day in map(timedelta, sorted(days)):
            if late := first + day - self.local_time.to_utc(midnight + day):
                yield (
                    f"the clock changes, and a day keeps its 24 hours, so the market day of "
                    f"{self.start + day} begins at {midnight + late:%H:%M} local time"
                )
                return

    def coverage_faults(self, days: int, data_days: list[int] | None) -> list[str]:
        """Which files do not cover a run of this many days."""
        used = range(days) if data_days is None else data_days[:days]
        if len(used) < days:
            return [f"data_days: lists {len(used)} days, and the run needs {days}"]
        first_day, end_day = min(used, default=0), max(used, default=-1) + 1
        failed: dict[str, list[str]] = {}
        since = "" if self.start is None else f" from {self.start}"
        for where, (file, series) in self._from_files.items():
            if series.first_day > first_day:
                late_h = -series.origin * self.axis.period_h
                cause = f"begins {late_h:g} hours after the case's start, {self.start}"
            elif series.end_day < end_day:
                has = max(0, int(series.end_day))
                cause = f"is too short: it has {has} days{since}, and the run needs {end_day}"
            else:
                continue
            failed.setdefault(f"{file} {cause}", []).append(where)
        return [f"{', '.join(places)}: {cause}" for cause, places in failed.items()]


def _lead(series: TimeSeries, day: date | None, local_time: LocalTime | None) -> timedelta:
    """How long before that day's midnight a series begins. One with no dates begins with it."""
    if series.first is None or series.first_local is None or day is None:
        return timedelta()
    midnight = datetime.combine(day, time())
    if local_time is None:
        return midnight - series.first_local
    first = series.first if series.first.tzinfo else local_time.to_utc(series.first)
    return local_time.to_utc(midnight) - first


def _first_whole_day(dated: list[_Read], local_time: LocalTime | None) -> date | None:
    day = max((each.first_local.date() for _, each in dated if each.first_local), default=None)
    if day is not None:
        day -= timedelta(2)  # zones are up to 26 hours apart
        while any(_lead(each, day, local_time) < timedelta() for _, each in dated):
            day += timedelta(1)
    return day
