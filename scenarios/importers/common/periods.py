"""A source's time steps as market periods, in one long day or in market days."""

from datetime import datetime

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError
from market.core.time_axis import HOURS_A_DAY
from scenarios.importers.common.draft import Draft
from scenarios.series.forms import MOST_HOURS, day_h_of_lists


class Periods:
    """A step longer than a period is repeated, and shorter ones are averaged."""

    def __init__(self, draft: Draft, step_minutes: Array, minutes: int) -> None:
        """`minutes` is a length that `period_minutes` found for these steps."""
        self._draft, self._step_minutes = draft, step_minutes
        self._repeats = np.maximum(step_minutes // minutes, 1).astype(int)
        self._merged = max(round(minutes / step_minutes[0]), 1)
        self.steps, self.minutes, self.period_h = len(step_minutes), minutes, minutes / 60
        self.step_h = float(step_minutes.mean()) / 60
        self.hours, spare_minutes = divmod(round(step_minutes.sum()), 60)
        self.count = self.hours * 60 // minutes
        if minutes != 60:
            draft.market["period_minutes"] = minutes
        if self._repeats.max() > 1:
            draft.approximated(f"a longer time step is repeated for each {minutes} minutes of it")
        if self._merged > 1:
            draft.approximated(f"every {self._merged} time steps are averaged to {minutes} minutes")
        if spare_minutes:
            draft.left_out(f"the last {spare_minutes} minutes, which make no whole hour")

    def of(self, values: Array) -> Array:
        """A value for each period, from one for each step."""
        held = np.repeat(values, self._repeats, axis=0)[: self.count * self._merged]
        return np.asarray(held.reshape(self.count, self._merged, *values.shape[1:]).mean(axis=1))

    def start(self, labels: list[str]) -> datetime | None:
        """None unless the steps are dated, and follow one another as their lengths say."""
        try:
            first, last = (datetime.fromisoformat(labels[end]) for end in (0, -1))
            span_minutes = (last - first).total_seconds() / 60
        except (ValueError, IndexError, TypeError):
            return None
        if abs(span_minutes - self._step_minutes[:-1].sum()) < 0.1:
            return first
        self._draft.assumed("time steps last as long as the source says, whatever their stamps")
        return None

    def lay_out_days(self, first: datetime | None, daily: bool, place: object) -> None:
        """Up to a week is one long day, as the source solves it, unless `daily` is set."""
        draft, hours = self._draft, self.hours
        listable = day_h_of_lists([hours, self.count], self.minutes) == hours
        if listable and self.count <= MOST_HOURS and not daily:
            if hours != HOURS_A_DAY:
                hint = "; --daily cuts it into market days" if hours > HOURS_A_DAY else ""
                draft.assumed(f"the time steps are one day of {hours} h{hint}")
            return
        if hours < HOURS_A_DAY:
            raise InputError(f"{place}: --daily needs 24 hours or more, and there are {hours}")
        draft.in_files, draft.fields["days"] = True, hours // HOURS_A_DAY
        if hours >= 2 * HOURS_A_DAY:
            draft.note("Converted: the time steps, to market days, of which `clear` solves one")
        if first and not (first.hour or first.minute):
            draft.first_hour = first
        else:
            draft.assumed("the days have no dates, and the first time step begins the first day")
        if hours % HOURS_A_DAY:
            draft.left_out(f"the last {hours % HOURS_A_DAY} hours, which make no whole day")

    def finish(self) -> None:
        """Once the assets are there: a look-ahead for market days, or the length of a long day."""
        draft = self._draft
        if not draft.in_files:
            self._fix_day_length()
            return
        units = draft.items("generators")
        coupled = any(unit.keys() & {"min_up_h", "ramp_mw_per_min"} for unit in units)
        if self.hours > HOURS_A_DAY and (coupled or draft.items("storage")):
            draft.market["look_ahead_h"] = HOURS_A_DAY
            draft.approximated("each day looks one day ahead, where the source sees all at once")

    def _fix_day_length(self) -> None:
        """A day lasts 24 hours unless a list with a value for each hour says otherwise."""
        loads = self._draft.items("loads")
        if self.hours == HOURS_A_DAY or any(
            np.shape(load["mw"]) == (self.hours,) for load in loads
        ):
            return
        if flat := [load for load in loads if np.ndim(load["mw"]) == 0]:
            flat[0]["mw"] = [flat[0]["mw"]] * self.hours
        elif loads:
            self._draft.add_stand_in("day length", bus=loads[0]["bus"], mw=[0] * self.hours)
            self._draft.note("Added: an empty load, whose list gives the day its length")


def period_minutes(step_minutes: Array) -> int | None:
    """The longest period that divides every step, or else the shortest that equal steps fill."""
    if step_minutes.min() <= 0 or step_minutes.sum() < 60:
        return None
    dividing = [minutes for minutes in (60, 30, 15) if not (step_minutes % minutes).any()]
    filled = [minutes for minutes in (15, 30, 60) if minutes % step_minutes[0] == 0]
    return next(iter(dividing + ([] if np.ptp(step_minutes) else filled)), None)
