"""What "accurate enough" is: one value for the fit's weights, the order search, enforcement and the verdict.

With E = H - S and the weights w, both of shape (sample, frequency, port, port), an aim has two bounds:

    weighted error = largest RMS over frequency of |w E|   <=  `rms`
    `ratio`        = largest error over its `allowance`    <=  1

The search compares single numbers, so `error` and `score` put both on one scale: max(weighted error, rms ratio / 0.8).
Least squares cannot bound a maximum, so `weighted` approaches the second bound by weights of `peak` / allowance.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from macromodel.fitting.allowance import ACCURATE, USABLE, Allowance
from macromodel.fitting.midpoints import Midpoints
from macromodel.model.accuracy import Deviation
from macromodel.model.arrays import Array, selection
from macromodel.model.delayed import Response
from macromodel.model.floor import Floor
from macromodel.model.gain import FEW_PORTS
from macromodel.model.model import Model
from macromodel.model.record import DEFAULT_AIM, USELESS_ERROR
from macromodel.model.samples import Samples

# The allowance bounds the error's peaks, which are about this many times its RMS.
_CREST = 2.0
# Entries whose weights are on average within this factor share them, and with them one factorization.
_ALIKE = 4.0
# The search keeps this share of the allowance, for what lies between the rows and for the proof's margin.
_USED = 0.8
# In noisy data, the mean error of this many rows is held to this share of the limits, since the noise adds to them.
_AVERAGED_ROWS, _BIAS = 15, 0.5
# An error misleads only if it is this many times what noise and scatter allow.
_GROSS = 3.0
# With many ports, a score that is this many times the aim on a few rows is not looked at on the others.
_FAR, _FEW_ROWS = 1.5, 20


@dataclass(frozen=True, eq=False)
class Aim:
    """A bound on the weighted RMS error and, unless the user weighs the error, on the error in a circuit."""

    samples: Samples
    rms: float
    allowance: Allowance | None = None
    #: The weighted error that stands for the whole allowance.
    peak: float = _CREST * DEFAULT_AIM

    @classmethod
    def in_circuit(cls, samples: Samples, rms: float, floor: Floor, tolerance: float | None, active: bool) -> "Aim":
        """A tolerance above the default loosens the limits in a circuit with it."""
        limits = ACCURATE.loosened(max(1, (tolerance or 0) / DEFAULT_AIM))
        return cls(
            samples, rms, Allowance.of(samples, floor, limits, active=active), _CREST * (tolerance or DEFAULT_AIM)
        )

    @classmethod
    def usable(cls, samples: Samples, floor: Floor, active: bool, excused: float) -> "Aim":
        """The least that can be asked of a model, beyond an RMS error that the data has `excused`.

        `FitRecord.error_limit` bounds the RMS error of a passive one.
        """
        floor = floor.times(_GROSS).raised_to(Floor.flat(excused / np.sqrt(samples.ports), samples.ports))
        allowance = Allowance.of(samples, floor, USABLE, active=active)
        return cls(against_gain(samples), USELESS_ERROR, allowance) if active else cls(samples, np.inf, allowance)

    def __getitem__(self, chosen: Sequence[int] | Array) -> "Aim":
        samples = self.samples[chosen]
        if samples is self.samples:
            return self
        return replace(self, samples=samples, allowance=self.allowance and self.allowance[selection(chosen)])

    def ratio(self, response: Array) -> float:
        """The error in a circuit, over what is allowed."""
        return 0.0 if self.allowance is None else self.allowance.worst(response - self.samples.data)

    def error(self, response: Array) -> float:
        """Both errors on the scale of the first, for the search: it ends when this is at most `rms`."""
        return max(self.samples.weighted_error(response), self.rms * self.ratio(response) / _USED)

    def score(self, rational: Response) -> float:
        """The same, on the rows and between them, and for the bias that noise would hide on a single row."""
        if (few := self._on_few_rows) and (rough := few.error(few.samples.response(rational))) > _FAR * self.rms:
            return rough
        response = self.samples.response(rational)
        on_rows = self.error(response)
        if self._averaged is not None:
            on_rows = max(on_rows, self.rms * self._averaged.worst(self._bias(response)) / _USED)
        midpoints = self._at_midpoints(response)
        return max(on_rows, self.rms * midpoints.ratio(midpoints.samples.response(rational))) if midpoints else on_rows

    def worst(self, model: Model, *, with_bias: bool = False) -> Deviation:
        """On the rows and between them."""
        response = self.samples.response(model.rational)
        found = [self.deviation(response, model)]
        if with_bias and self._averaged is not None:
            mean = Aim(self.samples, np.inf, self._averaged).deviation(self.samples.data + self._bias(response), model)
            found.append(replace(mean, limit=mean.limit / _BIAS))
        if midpoints := self._at_midpoints(response):
            found.append(midpoints.deviation(midpoints.samples.response(model.rational), model))
        return max(found, key=lambda deviation: deviation.ratio)

    def _bias(self, response: Array) -> Array:
        return uniform_filter1d(response - self.samples.data, _AVERAGED_ROWS, axis=1)

    def _at_midpoints(self, response: Array) -> "Aim | None":
        if self._midpoints is None:
            return None
        return Aim(self._midpoints.samples, np.inf, self._midpoints.allowance_beside(response - self.samples.data))

    @cached_property
    def _on_few_rows(self) -> "Aim | None":
        """Rows that are spread evenly, and rows that crowd towards the lowest, where a part has the least loss."""
        samples, count = self.samples, int(self.samples.counts.min())
        if samples.ports <= FEW_PORTS or self.allowance is None or count < 4 * _FEW_ROWS:
            return None
        spread = np.append(np.linspace(1, count, _FEW_ROWS), np.geomspace(1, count, _FEW_ROWS))
        rows = np.s_[:, np.unique(spread.round().astype(int)) - 1]
        few = Samples(
            samples.points, samples.omega[rows], samples.present[rows], samples.data[rows], samples.weights[rows]
        )
        return replace(self, samples=few, allowance=self.allowance[rows])

    @cached_property
    def _averaged(self) -> Allowance | None:
        """For the mean error of some adjacent rows. None if noise is no great part of the allowance."""
        whole = self.allowance
        if whole is None or not whole.noisy:
            return None
        floor, limits = whole.floor.times(_AVERAGED_ROWS**-0.5), whole.limits.loosened(_BIAS)
        return Allowance.of(self.samples, floor, limits, active=False).for_mean_of(_AVERAGED_ROWS)

    @cached_property
    def _midpoints(self) -> Midpoints | None:
        return None if self.allowance is None else Midpoints.of(self.samples, self.allowance)

    def weighted(self) -> Samples:
        """The samples, with their weights raised wherever the allowance is tighter than the tolerance."""
        samples = self.samples
        if self.allowance is None:
            return samples
        weights = np.maximum(samples.weights, self.peak / self.allowance.by_entry)
        level = np.log(weights[samples.present]).mean(axis=0)
        classes = np.floor((level - level.min()) / np.log(_ALIKE))
        weights *= samples.present[..., None, None]
        if not classes.any():
            return replace(samples, weights=weights.max(axis=(2, 3), keepdims=True))
        for label in np.unique(classes):
            weights[..., classes == label] = weights[..., classes == label].max(axis=-1, keepdims=True)
        return replace(samples, weights=weights)

    def form(self, entries: Array) -> Array:
        """The weighted square of a change, mode by mode, as a Hermitian form in its parts along the rows of `entries`.

        Shape (sample, frequency, entry, entry).
        """
        assert self.allowance is not None
        samples, (left, right) = self.samples, self.allowance.roots
        units = entries.reshape(-1, samples.ports, samples.ports)
        whitened = (left[:, :, None] @ units @ right[:, :, None]).reshape(*samples.omega.shape, len(units), -1)
        own = np.maximum(samples.weights, self.peak / self.allowance.entries).reshape(*samples.omega.shape, -1) ** 2
        form = self.peak**2 * whitened.conj() @ whitened.mT + (own @ entries.T**2)[..., None] * np.eye(len(units))
        return form * samples.present[..., None, None]

    def deviation(self, response: Array, model: Model) -> Deviation:
        """Where `response` is furthest from the aim. `model` gives the place its units."""
        quantity, limit, ratio, sample, row = max(self._peaks(response), key=lambda peak: peak[2])
        return Deviation(
            quantity=quantity,
            ratio=float(ratio),
            limit=limit,
            frequency=float(self.samples.omega[sample, row] * model.band[1]),
            values=model.parameters.values(self.samples.points[sample]),
        )

    def _peaks(self, response: Array) -> Iterator[tuple[str, float, float, int, int]]:
        samples, error = self.samples, response - self.samples.data
        if np.isfinite(self.rms):
            sizes = samples.weighted_rms(response)
            sample, i, j = _peak(sizes)
            row = int(
                np.abs(np.broadcast_to(samples.weights, error.shape)[sample, :, i, j] * error[sample, :, i, j]).argmax()
            )
            yield "RMS", self.rms, sizes.max() / self.rms, sample, row
        if self.allowance is not None:
            ratios = self.allowance.entry_ratios(error)
            sample, row, i, j = _peak(ratios)
            yield f"S{i + 1},{j + 1}", self.allowance.limits.transfer, ratios.max(), sample, row
            ratio, index = self.allowance.worst_loss(error, float(ratios.max()))
            # A resistance changes by twice e.
            yield "loss", 2 * self.allowance.limits.loss, ratio, index // error.shape[1], index % error.shape[1]


def against_gain(samples: Samples) -> Samples:
    """Weights that compare the error of an entry above 1 with its size, as an amplifier needs."""
    return replace(samples, weights=samples.present[..., None, None] / np.abs(samples.data).clip(1))


def _peak(values: Array) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(values.argmax(), values.shape)))
