"""The series of a case, read once and laid on its calendar."""

import hashlib
import os
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np

from market.core.arrays import Array, read_only
from market.core.errors import InputError
from market.core.time_axis import HOURS_A_DAY
from scenarios.assets.base import Limited
from scenarios.case.schema import Case
from scenarios.readers import SeriesFile, SeriesReader, TimeSeries
from scenarios.series.forms import DailySeries, resampled

CLIPPED_SHARE = 0.1
"""Meters stray a little outside a plant's range. Further than this share is a wrong scale."""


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
        """Let go of the parsed files, which are far larger than their hourly series."""
        self._reader = None


def relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


class Calendar:
    """Every series of a case as a track, by place and field, with the faults met on the way."""

    def __init__(self, case: Case, records: DataFiles) -> None:
        self.axis = axis = case.axis()
        self.faults: list[str] = []
        self.notes: list[str] = []
        self.tracks: dict[str, dict[str, DailySeries]] = {}
        self._files: dict[str, tuple[str, DailySeries]] = {}
        read = self._read(case, records)
        self.start = case.start or _first_whole_day(list(read.values()))
        for place, name, limited in case.series():
            spec, where = limited.series, f"{place}.{name}"
            if not isinstance(spec, SeriesFile):
                values = self._in_range(where, np.array(spec, float, ndmin=1), limited, 0)
                values = read_only(resampled(values, axis.day_periods))
                track = DailySeries(values, axis.day_periods, repeats=True)
            elif where in read:
                values = self._in_range(
                    where, read[where].values * spec.scale, limited, CLIPPED_SHARE
                )
                track = DailySeries(
                    values, HOURS_A_DAY * axis.per_hour, self._origin(read[where].first_local)
                )
                self._files[where] = (spec.file, track)
            else:
                continue
            self.tracks.setdefault(place, {})[name] = track
        self._check_prices(case)

    def _check_prices(self, case: Case) -> None:
        """A price spike is data, so it is never clipped."""
        for name, track in self.tracks.get("market", {}).items():
            rules, low, high = case.rules("fast"), track.values.min(), track.values.max()
            if high > rules.cap:
                cause = f"{high:g} in hour {track.values.argmax()} is above the cap, {rules.cap:g}"
                self.faults.append(f"market.{name}: {cause}; raise market.price_cap")
            if low < rules.floor:
                cause = f"{low:g} in hour {track.values.argmin()} is below {rules.floor:g}"
                self.faults.append(f"market.{name}: {cause}; lower market.price_floor")

    def _read(self, case: Case, records: DataFiles) -> dict[str, TimeSeries]:
        read, failed = {}, dict[str, list[str]]()
        for place, name, limited in case.series():
            if isinstance(limited.series, SeriesFile):
                try:
                    read[f"{place}.{name}"] = series = records.read(
                        limited.series, case.folder, self.axis.period_minutes
                    )
                    self.notes += [note for note in series.notes if note not in self.notes]
                except InputError as error:
                    for fault in error.faults:
                        failed.setdefault(fault, []).append(f"{place}.{name}")
        records.close()
        self.faults += [f"{', '.join(places)}: {fault}" for fault, places in failed.items()]
        return read

    def _origin(self, first: datetime | None) -> int:
        if first is None or self.start is None:
            return 0
        return round(
            (datetime.combine(self.start, time()) - first) / timedelta(hours=self.axis.period_h)
        )

    def _in_range(self, where: str, values: Array, limited: Limited, leeway: float) -> Array:
        kept = np.clip(values, limited.least, limited.most)
        beyond = np.abs(values - kept)
        size = limited.most if np.isfinite(limited.most) else 0.0
        worst = int(beyond.argmax())
        outside = f"outside {limited.least:g} to {limited.most:g}"
        if beyond[worst] > leeway * size + 1e-6:
            self.faults.append(f"{where}: {values[worst]:g} in hour {worst} is {outside}")
        elif (count := int((beyond > 1e-4 * size + 1e-6).sum())) > 0:
            self.notes.append(f"{where}: {count} hours {outside} were clipped to that range")
        kept.flags.writeable = False
        return kept

    @property
    def end_day(self) -> float:
        """How many days from `start` all series have; infinity if none comes from a file."""
        return min((track.end_day for _, track in self._files.values()), default=np.inf)

    def coverage_faults(self, first_day: int, end_day: int) -> list[str]:
        failed: dict[str, list[str]] = {}
        since = "" if self.start is None else f" from {self.start}"
        for where, (file, track) in self._files.items():
            if track.first_day > first_day:
                late_h = -track.origin * self.axis.period_h
                cause = f"{file} begins {late_h:g} hours after the case's start, {self.start}"
            elif track.end_day < end_day:
                has = max(0, int(track.end_day))
                cause = (
                    f"{file} is too short: it has {has} days{since}, and the run needs {end_day}"
                )
            else:
                continue
            failed.setdefault(cause, []).append(where)
        return [f"{', '.join(places)}: {cause}" for cause, places in failed.items()]


def _first_whole_day(series: list[TimeSeries]) -> date | None:
    firsts = [each.first_local for each in series if each.first_local is not None]
    return (max(firsts) + timedelta(days=1, seconds=-1)).date() if firsts else None
