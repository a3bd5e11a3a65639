"""What the runs so far show: the error at fresh points, where the models disagree, and whether that is enough.

A fresh point is judged by a model that was fitted before it was run. Those models aim at half the tolerance. The user's
own fit aims at the tolerance itself and may be smaller, so the loop ends only when that one holds too.
"""

import math

import numpy as np

from macromodel.errors import MacromodelError
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.sampling.folder import Folder, Run
from macromodel.selection import fit

_MARGIN = 0.5
# Models are compared at about this many of the data's frequencies.
_FREQUENCIES = 400


class Judge:
    def __init__(self, folder: Folder, tolerance: float, candidates: Array) -> None:
        self._folder, self._tolerance, self._candidates = folder, tolerance, candidates
        self._models: dict[tuple[int, float], Model | None] = {}
        #: The fewest samples that are fitted: the centre, and two for each parameter.
        self.fewest = 2 * len(folder.space) + 1

    def judge_new_runs(self) -> None:
        good = self._folder.good
        for index, run in enumerate(good):
            if run.error is None and run.batch and run.batch == good[-1].batch and (model := self._before(run.batch)):
                # From the whole sweep, which has one set of references.
                network = self._folder.sweep(good).networks[index]
                predicted = _response(model, network.f, np.array([self._row(run)]))
                run.error = float(_rms(predicted - network.s)[0])

    @property
    def error(self) -> float | None:
        """The worst at the latest fresh points: the whole last batch, and one more than there are parameters."""
        errors = [run.error for run in self._recent() if run.error is not None]
        return max(errors, default=None)

    @property
    def noise(self) -> float:
        model = self._model(self._folder.good, _MARGIN)
        return model.record.noise if model and model.record else 0.0

    def reached(self) -> bool:
        if not self._confirmed():
            return False
        final = self._model(self._folder.good, 1.0)
        if final is None or final.record is None or final.record.shortcomings:
            return False
        return bool(self._gap(final).max() <= self._tolerance)

    def doubt(self) -> Array:
        """For each candidate, how far the latest model is from the one before, or from the user's if that is due."""
        good = self._folder.good
        if not good:
            return np.ones(len(self._candidates))
        gap = self._gap(self._model(good, 1.0) if self._confirmed() else self._before(good[-1].batch))
        # Two models can agree and both be wrong, so no place is without doubt.
        return gap + gap.mean() + np.finfo(float).eps

    def runs_left(self) -> int | None:
        """From the fall of the error so far, taken as geometric."""
        errors = [run.error for run in self._folder.good if run.error]
        if len(errors) < 3 or (rate := np.polyfit(np.arange(len(errors)), np.log(errors), 1)[0]) >= 0:
            return None
        return max(0, math.ceil(math.log(self._tolerance / errors[-1]) / rate)) + len(self._folder.space)

    def _recent(self) -> list[Run]:
        fresh = [run for run in self._folder.good if run.batch]
        last = sum(run.batch == fresh[-1].batch for run in fresh)
        return fresh[-max(last, len(self._folder.space) + 1) :]

    def _confirmed(self) -> bool:
        recent = self._recent()
        within = all(run.error is not None and run.error <= self._tolerance for run in recent)
        return within and len(recent) > len(self._folder.space)

    def _before(self, batch: int) -> Model | None:
        return self._model([run for run in self._folder.good if run.batch < batch], _MARGIN)

    def _model(self, runs: list[Run], share: float) -> Model | None:
        key = len(runs), share
        if key not in self._models and len(runs) >= self.fewest:
            try:
                self._models[key] = fit(self._folder.sweep(runs), tolerance=share * self._tolerance, weights="absolute")
            except MacromodelError:
                # More samples may cure it, but the solver's time is not spent on that hope for long.
                if len(runs) >= 2 * self.fewest:
                    raise
                self._models[key] = None
        return self._models.get(key)

    def _gap(self, other: Model | None) -> Array:
        """The RMS difference from the latest model at each candidate; 1 if there is nothing to compare."""
        latest = self._model(self._folder.good, _MARGIN)
        if latest is None or other is None or latest.record is None:
            return np.ones(len(self._candidates))
        f = latest.record.frequencies[0]
        f = f[:: -(-len(f) // _FREQUENCIES)]
        # In pieces, to bound the memory that many ports take.
        pieces = np.array_split(self._candidates, min(latest.ports**2, len(self._candidates)))
        gap = np.concatenate([_rms(_response(latest, f, rows) - _response(other, f, rows)) for rows in pieces])
        # Failed runs can leave a part of the ranges uncovered, where no model is promised.
        covered = (np.abs(latest.parameters.normalize(self._candidates)) <= 1).all(axis=1)
        return np.where(covered, gap, 0.0)

    def _row(self, run: Run) -> list[float]:
        return [run.values[name] for name in self._folder.space.names]


def _response(model: Model, f: Array, table: Array) -> Array:
    """Also outside the model's range, which the first samples may not span."""
    return model.rational.response(f / model.band[1], model.parameters.normalize(table))


def _rms(difference: Array) -> Array:
    """Of the worst entry, for each point."""
    return np.sqrt(np.mean(np.abs(difference) ** 2, axis=1)).max(axis=(1, 2))
