"""What every candidate of a search is fitted to and judged by."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from macromodel.fitting.aim import Aim, against_gain
from macromodel.fitting.problem import Problem, pose
from macromodel.fitting.thinning import thinned
from macromodel.inspection.dc import with_exact_opens
from macromodel.inspection.diagnosis import NOISE_PEAKS, ROUNDED_GAIN, Activity, asymmetry
from macromodel.inspection.noise import noise, noise_floor, residual_floor
from macromodel.model.floor import Floor
from macromodel.model.gain import FEW_PORTS
from macromodel.model.grids import FEW_PARAMETERS
from macromodel.model.record import DEFAULT_AIM
from macromodel.model.samples import Samples
from macromodel.monitor import Monitor

# No model gets under the noise, or nearer to active data than the nearest passive matrices; this close is enough.
_NEAR_FLOOR = 1.15
# Data counts as reciprocal if making it so costs this share of the aim, or no more than its noise.
_RECIPROCAL = 0.1
# Poles are found on no fewer frequencies than this, and on all that stand out of the noise by this factor.
_LEAST_FREQUENCIES = 200
_ABOVE_NOISE = 5.0
# Combinations of entries this far under the aim do not steer the poles.
_NEGLIGIBLE = 0.03
_REWEIGHTED = 1.2
# A step of the fit costs the cube of this. A tolerance lifts the limit.
_MOST_COEFFICIENTS = 1000


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    #: As measured, with the weights of the RMS error.
    samples: Samples
    tolerance: float | None
    #: The number of poles, if the user gave it.
    poles: int | None
    monitor: Monitor
    #: The weighted RMS of the noise.
    noise: float
    activity: Activity
    reciprocal: bool
    #: What the data cannot tell. None if the error in a circuit is not aimed at.
    floor: Floor | None
    #: The part of it that is noise.
    noise_floor: Floor | None

    @classmethod
    def of(
        cls,
        samples: Samples,
        tolerance: float | None,
        poles: int | None,
        monitor: Monitor,
        *,
        in_circuit: bool,
        known_noise: Floor | None = None,
    ) -> "Task":
        activity = Activity.of(samples)
        if in_circuit and activity.plain and tolerance is None:
            samples = against_gain(samples)
        sizes = noise(samples) if known_noise is None else samples.rms(samples.weights * known_noise.at(samples.omega))
        level = float(sizes.max())
        reciprocal = asymmetry(samples) <= max(_RECIPROCAL * (tolerance or DEFAULT_AIM), level)
        floor = (known_noise or noise_floor(samples)) if in_circuit else None
        if floor and reciprocal:
            # A solver's error is often smooth, and shows only as a lack of symmetry.
            floor = floor.raised_to(residual_floor(samples, samples.symmetrized().data))
        return cls(
            samples=samples,
            tolerance=tolerance,
            poles=poles,
            monitor=monitor,
            noise=level,
            activity=activity,
            reciprocal=reciprocal,
            floor=floor,
            noise_floor=floor,
        )

    @property
    def goal(self) -> float:
        """The RMS error that is asked for."""
        return self.tolerance or DEFAULT_AIM

    @property
    def passive(self) -> bool:
        """Whether the error counts after enforcement."""
        return not self.activity.plain

    @property
    def large(self) -> bool:
        """Whether a fit takes so long that the search leaves out fresh starts and trials of enforcement."""
        return self.samples.points.shape[1] > FEW_PARAMETERS or self.samples.ports > FEW_PORTS

    @property
    def most_coefficients(self) -> float:
        """Of each entry of the numerator."""
        return _MOST_COEFFICIENTS if self.samples.points.shape[1] > FEW_PARAMETERS and not self.tolerance else math.inf

    @property
    def active_data(self) -> bool:
        """Whether the data has more gain above 1 than rounding and noise explain."""
        return self.activity.gain > 1 + max(ROUNDED_GAIN, NOISE_PEAKS * self.noise)

    @property
    def enough(self) -> float:
        """The score that ends the search."""
        return max(self.goal, self._reachable)

    @property
    def enough_for_one(self) -> float:
        """The same for one sample of a sweep, fitted alone."""
        return max(self.goal / 2, self._reachable)

    @property
    def _reachable(self) -> float:
        return _NEAR_FLOOR * max(self.noise, self.activity.distance if self.passive else 0)

    @cached_property
    def aim(self) -> Aim:
        if self.floor is None:
            return Aim(self.samples, self.enough)
        return Aim.in_circuit(self.samples, self.enough, self.floor, self.tolerance, not self.passive)

    @cached_property
    def usable(self) -> Aim:
        assert self.floor is not None
        return Aim.usable(self.samples, self.floor, not self.passive, self.enough * (self.enough > self.goal))

    @cached_property
    def fitted(self) -> Samples:
        """For the numerator: with the aim's weights, and made symmetric if the data is reciprocal."""
        samples = self.aim.weighted()
        if not self.reciprocal:
            return samples
        samples = samples.symmetrized()
        return with_exact_opens(samples, self.noise_floor) if self.noise_floor and self.passive else samples

    @property
    def reweighted(self) -> bool:
        """Whether the circuit asks for more than the RMS error does."""
        return bool((self.fitted.weights > _REWEIGHTED * self.samples.weights).any())

    @cached_property
    def thinned(self) -> Samples:
        """For the poles: without the frequencies that add nothing."""
        # Whoever fixes the order wants the best fit of that order, however far under the aim.
        predictable = max(self.goal if self.poles is None else 0, _ABOVE_NOISE * self.noise)
        return thinned(self.fitted, predictable, max(_LEAST_FREQUENCIES, 4 * (self.poles or 0)))

    @property
    def central(self) -> int:
        return self.samples.central

    def for_poles(self, samples: Samples) -> Problem:
        return pose(samples, pin_dc=False, negligible=_NEGLIGIBLE * self.enough)

    @cached_property
    def compressed(self) -> Problem:
        return self.for_poles(self.thinned)

    @cached_property
    def whole(self) -> Problem:
        return pose(self.fitted, pin_dc=True)

    def without_dc(self) -> "Task":
        return replace(self, samples=replace(self.samples, dc=None))
