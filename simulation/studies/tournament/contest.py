"""Playing profiles on the study's seeds, and keeping their figures over one set of days."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from market.core.arrays import Array
from simulation.studies.engine.engine import Engine
from simulation.studies.engine.jobs import Job
from simulation.studies.measures.counted import DailyNotes
from simulation.studies.measures.warm_up import settled_days
from simulation.studies.tournament.entrants import Entrants
from simulation.studies.tournament.figures import OF_MARKET, OF_OWNER, record_days, run_figures
from simulation.studies.tournament.theory.game import Game, Profile


class Contest:
    """The last axis of each array is the seed, with NaN for a run that failed."""

    def __init__(
        self,
        engine: Engine,
        entrants: Entrants,
        game: Game,
        draws: Sequence[Mapping[str, Any]],
        warm_up: int | None,
        alpha: float,
    ) -> None:
        self._engine, self.entrants, self.game, self.draws = engine, entrants, game, draws
        self._warm_up, self._alpha = warm_up, alpha
        self.first_recorded = warm_up or 0
        self.settled = settled_days((), warm_up)
        self._judged = 0
        self._jobs: dict[tuple[Profile, int], Job] = {}
        self.answers: dict[tuple[Profile, int], Any] = {}
        """By profile and the place of its seed."""
        self.of_owner: dict[Profile, Array] = {}
        self.of_market: dict[Profile, Array] = {}
        self.daily_notes = DailyNotes()

    def play(self, profiles: Sequence[Profile]) -> None:
        owners, seeds, jobs = self.entrants.owners, len(self.draws), {}
        for profile, (place, draw) in product(profiles, enumerate(self.draws)):
            label = {"profile": f"({self.entrants.text(profile)})", "seed": draw["seed"]}
            changes = self.entrants.changes(profile) | dict(draw)
            job = Job(label, record_days, changes, {"owners": owners, "warm_up": self._warm_up})
            jobs[job.key] = (job, profile, place)
        for profile in profiles:
            self.of_owner[profile] = np.full((len(owners), len(OF_OWNER), seeds), np.nan)
            self.of_market[profile] = np.full((len(OF_MARKET), seeds), np.nan)
            self.game.played[profile] = self.of_owner[profile][:, 0]  # a view, filled below
        for job, answer in self.daily_notes.gather(self._engine.run(j for j, *_ in jobs.values())):
            _, profile, place = jobs[job.key]
            answer["daily"] = {key: np.array(own, float) for key, own in answer["daily"].items()}
            self.answers[profile, place], self._jobs[profile, place] = answer, job
            self._count(profile, place)
        if len(self.game.played) == len(profiles):  # so that days of learning steer no search
            self.settle()

    def settle(self) -> None:
        """Leave out of every run the days that the slowest profile so far takes to settle."""
        if len(self.answers) > self._judged:
            answers = ((self._jobs[run], answer) for run, answer in sorted(self.answers.items()))
            self.settled, self._judged = settled_days(answers, self._warm_up), len(self.answers)
            for run in self.answers:
                self._count(*run)

    def _count(self, profile: Profile, place: int) -> None:
        answer, owners = self.answers[profile, place], self.entrants.owners
        figures = run_figures(
            answer, owners, self.settled.warm_up - self.first_recorded, self._alpha
        )
        self.of_owner[profile][..., place], self.of_market[profile][..., place] = figures
