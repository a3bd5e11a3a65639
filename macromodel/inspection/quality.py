"""The passivity, reciprocity and causality figures of IEEE 370-2020, for data at its own frequencies.

They are the standard's initial quality metrics PQMi, RQMi and CQMi, in percent. For the first two, each frequency
loses the share (excess / 0.1) of its weight, where the excess is that of the largest singular value of S over 1,
or the mean |S_ij - S_ji|. For the third, an entry's curve in the complex plane is scored by the share of its
turning that is clockwise, and the worst entry counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.gain import gain
from macromodel.model.sweep import Sweep
from macromodel.reading.text import entry_name

Grade = Literal["good", "acceptable", "inconclusive", "poor"]

# The standard's constants: what is forgiven, the excess that costs a whole frequency, and the grades' lower limits.
_FORGIVEN_GAIN = 1.00001
_FORGIVEN_ASYMMETRY = 1e-6
_FULL_EXCESS = 0.1
_LIMITS = (99.9, 99.0, 80.0)
_CAUSALITY_LIMITS = (80.0, 50.0, 20.0)
_GRADES: tuple[Grade, ...] = ("good", "acceptable", "inconclusive", "poor")
# A smooth curve seldom changes its sense of turning from one frequency to the next. Noise does a third of the time.
_NOISY_REVERSALS = 0.15


@dataclass(frozen=True)
class Metric:
    percent: float
    grade: Grade
    #: The name of the worst sample, whose figure this is.
    sample: str


@dataclass(frozen=True)
class Causality(Metric):
    #: The entry that decides, and its RMS in dB.
    entry: str
    level_db: float
    #: Whether that entry turns at random, so that the figure says nothing about causality.
    noisy: bool
    #: The figure of all entries that do not, over all samples; None if there is none.
    percent_without_noise: float | None

    @property
    def caveat(self) -> str:
        """Why a figure that is short of good may be no fault of the part."""
        if self.grade == "good":
            return ""
        if not self.noisy:
            return f"{self.entry} decides it"
        text = f"{self.entry} ({self.level_db:z.0f} dB) decides it, but turns at random, as noise does"
        if (rest := self.percent_without_noise) is not None:
            text += f"; the entries that are not noisy give {_percent(rest)}, {_grade(rest, _CAUSALITY_LIMITS)}"
        return text


@dataclass(frozen=True)
class Quality:
    """Each figure at the sample where it is worst."""

    passivity: Metric
    #: None for one port.
    reciprocity: Metric | None
    #: None with fewer than three frequencies.
    causality: Causality | None

    @classmethod
    def of(cls, sweep: Sweep) -> "Quality":
        names, data = [sweep.label(sample) for sample in range(len(sweep))], [network.s for network in sweep.networks]
        passivity = _worst([_score(gain(s) - _FORGIVEN_GAIN) for s in data], names)
        reciprocity = _worst([_reciprocity(s) for s in data], names) if sweep.ports > 1 else None
        causalities = [_causality(s, name) for s, name in zip(data, names, strict=True) if len(s) > 2]
        return cls(passivity, reciprocity, _worst_causality(causalities))

    @property
    def rows(self) -> list[tuple[str, Metric, str, str]]:
        """For a table: each figure's name, itself, its percentage as text, and a remark."""
        return [
            (name, metric, _percent(metric.percent), metric.caveat if isinstance(metric, Causality) else "")
            for name, metric in vars(self).items()
            if metric
        ]


def _score(excess: Array) -> float:
    return 100 * max(0.0, 1 - float(excess.clip(0).mean()) / _FULL_EXCESS)


def _reciprocity(s: Array) -> float:
    ports = s.shape[-1]
    return _score(np.abs(s - s.swapaxes(1, 2)).sum(axis=(1, 2)) / (ports * (ports - 1)) - _FORGIVEN_ASYMMETRY)


def _causality(s: Array, sample: str) -> Causality:
    steps = np.diff(s, axis=0)
    # The cross product of each step with the next: positive for a clockwise turn.
    turns = steps[:-1].imag * steps[1:].real - steps[:-1].real * steps[1:].imag
    # An entry that never turns, such as a constant, never turns the wrong way.
    percents = 100 * (1 - _share(np.abs(turns), turns < 0))
    noisy = _share(np.minimum(np.abs(turns[:-1]), np.abs(turns[1:])), (turns[:-1] < 0) != (turns[1:] < 0))
    noisy = noisy > _NOISY_REVERSALS
    row, column = divmod(int(percents.argmin()), s.shape[-1])
    percent, power = float(percents[row, column]), float(np.mean(np.abs(s[:, row, column]) ** 2))
    return Causality(
        percent,
        _grade(percent, _CAUSALITY_LIMITS),
        sample,
        entry=entry_name(row, column),
        level_db=float(10 * np.log10(power)) if power else -np.inf,
        noisy=bool(noisy[row, column]),
        percent_without_noise=None if noisy.all() else float(percents[~noisy].min()),
    )


def _share(weights: Array, chosen: Array) -> Array:
    """The chosen part of the weights, over frequency; 0 where there is no weight."""
    total = weights.sum(axis=0)
    return (weights * chosen).sum(axis=0) / np.where(total > 0, total, 1)


def _worst(percents: Sequence[float], samples: Sequence[str]) -> Metric:
    return Metric(min(percents), _grade(min(percents), _LIMITS), samples[int(np.argmin(percents))])


def _worst_causality(found: Sequence[Causality]) -> Causality | None:
    if not found:
        return None
    rest = min((own.percent_without_noise for own in found if own.percent_without_noise is not None), default=None)
    return replace(min(found, key=lambda own: own.percent), percent_without_noise=rest)


def _grade(percent: float, limits: Sequence[float]) -> Grade:
    return _GRADES[sum(percent <= limit for limit in limits)]


def _percent(percent: float) -> str:
    return f"{round(percent, 3):g} %"
