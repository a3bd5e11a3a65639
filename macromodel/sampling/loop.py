"""The loop: run what is waiting, judge it, and stop or choose the next batch."""

import shutil
import time
from contextlib import closing
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

import numpy as np

from macromodel.errors import CheckFailed
from macromodel.model.parameters import describe
from macromodel.progress import Notice, Progress
from macromodel.sampling import points
from macromodel.sampling.folder import Folder
from macromodel.sampling.given import by_hand, to_fill
from macromodel.sampling.judge import Judge
from macromodel.sampling.solvers import Solver

# This many failures in a row are taken to be the solver's, and not those of the points.
_MOST_FAILURES = 6


@dataclass(frozen=True)
class Ending:
    state: Literal["reached", "budget spent", "waiting"]
    #: At the latest fresh points.
    error: float | None
    #: The first says how the loop ended.
    notes: tuple[str, ...]


class Loop:
    def __init__(self, folder: Folder, tolerance: float, budget: int, batch: int, progress: Progress) -> None:
        self._folder, self._tolerance, self._budget, self._batch, self._say = folder, tolerance, budget, batch, progress
        self._candidates = points.candidates(folder.space)
        self._judge = Judge(folder, tolerance, self._candidates)
        self._started, self._ended, self._failures = time.monotonic(), 0, 0

    def run(self, solver: Solver | None, suffix: str) -> Ending:
        """Without a solver, the runs are made by hand."""
        folder = self._folder
        for run in folder.waiting:
            # It ended, and the loop was killed before it could say so.
            if file := folder.file_of(run):
                folder.accept(run, file)
        while True:
            if folder.waiting and solver:
                self._solve(solver)
            elif folder.waiting and (task := by_hand(folder, suffix)):
                return Ending("waiting", self._judge.error, (f"waiting: {task}", self._standing()))
            to_fill(folder).unlink(missing_ok=True)
            self._say(f"{self._standing()}; fitting")
            self._judge.judge_new_runs()
            folder.save()
            if self._judge.reached():
                return self._ending("reached")
            if not self._plan():
                return self._ending("budget spent")

    def _plan(self) -> bool:
        folder, space = self._folder, self._folder.space
        count = min(max(self._batch, self._judge.fewest - len(folder.good)), self._budget - len(folder.spent))
        if count <= 0:
            return False
        # Failed runs count as taken, which keeps the next ones away from them.
        taken = np.array([[run.values[name] for name in space.names] for run in folder.runs]).reshape(-1, len(space))
        chosen = points.choose(space.normalize(self._candidates), space.normalize(taken), self._judge.doubt(), count)
        batch = 1 + max((run.batch for run in folder.runs), default=0)
        for row in self._candidates[chosen]:
            folder.add(dict(zip(space.names, row, strict=True)), batch)
        folder.save()
        return bool(chosen)

    def _solve(self, solver: Solver) -> None:
        folder = self._folder
        self._say(f"{self._standing()}; running the solver")
        with closing(solver.run(folder.waiting, folder.path)) as ended:
            for run, failure, seconds in ended:
                run.failure, run.seconds = failure, seconds
                if not failure and (file := folder.file_of(run)):
                    folder.accept(run, file)
                elif not failure:
                    run.failure = f"its file is not in {folder.path}, which all machines must share"
                folder.save()
                self._ended, self._failures = self._ended + 1, self._failures + 1 if run.failure else 0
                if run.failure:
                    self._say(Notice(f"{run.name} at {describe(run.values)} failed: {run.failure}"))
                self._say(f"{self._standing()}; running the solver")
        shutil.rmtree(folder.path / ".running", ignore_errors=True)
        if not folder.good or self._failures >= _MOST_FAILURES:
            cause = f"{self._failures} runs in a row failed, the last with: {run.failure}"
            raise CheckFailed(f"{folder.path}: {cause}. Mend the solver, and start again.")

    def _standing(self) -> str:
        spent, error = len(self._folder.spent), self._judge.error
        words = f"{spent} of at most {self._budget} runs"
        words += "" if error is None else f", error {error:.1e} for a tolerance of {self._tolerance:.1e}"
        if self._ended:
            most, likely = max(0, self._budget - spent), self._judge.runs_left()
            seconds = (time.monotonic() - self._started) / self._ended * (most if likely is None else min(most, likely))
            words += f", {'at most' if likely is None else 'about'} {timedelta(seconds=round(seconds))} left"
        return words

    def _ending(self, state: Literal["reached", "budget spent"]) -> Ending:
        folder, error = self._folder, self._judge.error
        found = "no fresh point was judged" if error is None else f"the error at fresh points is {error:.1e}"
        notes = [f"{state}: after {len(folder.spent)} runs {found}, for a tolerance of {self._tolerance:.1e}"]
        if state != "reached" and (noise := self._judge.noise) > self._tolerance:
            notes.append(f"the solver's noise is about {noise:.1e}, so more runs will not help. Raise the tolerance")
        elif state != "reached":
            notes.append("the tolerance is not confirmed. To go on, repeat with a larger budget")
        notes += [f"{run.name} at {describe(run.values)} failed: {run.failure}" for run in folder.runs if run.failure]
        for parameter in folder.space:
            values = [run.values[parameter.name] for run in folder.good]
            if not np.allclose([min(values), max(values)], [parameter.low, parameter.high], atol=0):
                notes.append(f"the samples cover {parameter.name} only from {min(values):g} to {max(values):g}")
        return Ending(state, error, tuple(notes))
