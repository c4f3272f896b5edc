"""A study's run of the market: the days that count, their end, and what the user is told."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from market.offers import Offer
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from simulation.model import DayResult, MarketModel
from simulation.results.end_of_run import closing_prices, end_of_run
from simulation.studies.engine.jobs import Job


class CountedRun:
    """A model that has run its warm-up. If `competitive`, every agent takes prices as given."""

    def __init__(self, case: Case, files: DataFiles, warm_up: int, competitive: bool) -> None:
        self.model, self.days = MarketModel(case, files=files), case.days - warm_up
        owners = self.model.owners.values() if competitive else ()
        self._run_notes = [note for owner in owners for note in owner.take_prices()]
        self._notes = Counter[str]()
        for _ in range(warm_up):
            self.model.step()
        self._opening = self.model.asset_states
        self._first_truths: list[Offer] = []

    def results(self) -> Iterator[DayResult]:
        for result in self.model.results():
            failed = ["the audit FAILED"] if result.findings else []
            self._notes.update(dict.fromkeys([*result.notes, *failed], 1))
            self._first_truths = self._first_truths or list(result.market_day.truths.values())
            yield result

    def end_of_run(self) -> dict[str, float]:
        """By owner, the value of the change over the counted days in what is stored or owed."""
        prices = closing_prices(self.model.history)
        return end_of_run(self._first_truths, self._opening, self.model.asset_states, prices)

    def told(self) -> dict[str, Any]:
        """The part of a job's answer that `DailyNotes` reads."""
        return {"days": self.days, "notes": self._notes, "run_notes": self._run_notes}


class DailyNotes:
    """The notes of many runs, each told once, a day's with how often it applied."""

    def __init__(self) -> None:
        self._counts, self._days, self._run_notes = Counter[str](), 0, dict[str, None]()

    def gather(self, answers: Iterable[tuple[Job, Any]]) -> Iterator[tuple[Job, Any]]:
        """Pass the answers on, and keep their notes."""
        for job, answer in answers:
            self._counts.update(answer["notes"])
            self._days += answer["days"]
            self._run_notes |= dict.fromkeys(answer["run_notes"])
            yield job, answer

    def __iter__(self) -> Iterator[str]:
        yield from self._run_notes
        for note, days in self._counts.items():
            yield note if days == self._days else f"{note} on {days} of {self._days} days run"
