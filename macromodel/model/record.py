"""What a model remembers of its data: enough to enforce passivity and to state its error without the files."""

from dataclasses import dataclass, field
from typing import Literal

from macromodel.model.accuracy import Accuracy
from macromodel.model.arrays import Array
from macromodel.model.parameters import describe

# What a fit aims for with no tolerance given. A smaller flaw in the data harms no model.
DEFAULT_AIM = 1e-3
# With no tolerance given, a model that misses by -20 dB still must not pass in silence.
USELESS_ERROR = 0.1

Weighting = Literal["absolute", "relative", "custom"]
DcOrigin = Literal["stated", "trend", "assumed", "extrapolated"]


@dataclass(frozen=True, eq=False)
class Errors:
    """RMS over frequency of |S_model - S_data|, each array of shape (sample, port, port)."""

    absolute: Array
    #: `absolute` divided by the RMS of the data.
    relative: Array

    @property
    def worst(self) -> float:
        return float(self.absolute.max())

    @property
    def worst_relative(self) -> float:
        return float(self.relative.max())


@dataclass(frozen=True, eq=False, kw_only=True)
class FitRecord:
    """The samples that a model was fitted to, and how well it matches them."""

    #: Physical parameter values, shape (sample, parameter).
    samples: Array
    #: In Hz, for each sample.
    frequencies: tuple[Array, ...] = field(repr=False)
    #: Of this very model, at the samples.
    errors: Errors = field(repr=False)
    #: The mean square of the weighted error as fitted, summed over the entries.
    misfit: float = 0.0
    #: True if `errors` are upper bounds, because passivity was enforced without the data.
    errors_are_bounds: bool = False
    errors_before_enforcement: Errors | None = field(default=None, repr=False)
    #: Samples that were left out of refits of the same order, and those refits' errors there.
    left_out: tuple[int, ...] = ()
    left_out_errors: Errors | None = field(default=None, repr=False)
    #: Estimated error between the samples. None without parameters, or when no sample could be left out.
    error_between: float | None = None
    too_coarse: bool = False
    #: Parameter values worth simulating next, the most useful first.
    next_samples: tuple[dict[str, float], ...] = ()
    #: The error that the user requires, if any.
    tolerance: float | None = None
    #: Estimated RMS noise of the data.
    noise: float = 0.0
    weighting: Weighting = "absolute"
    #: Those that the user chose, for each sample: shape (frequency, 1 or port, 1 or port).
    weights: tuple[Array, ...] | None = field(default=None, repr=False)
    #: Findings that the user should read.
    notes: tuple[str, ...] = ()
    #: How the model stands against its aim. None if its file does not say.
    accuracy: Accuracy | None = None
    #: Where the response at 0 Hz comes from, if the fitted data has no such row.
    dc: DcOrigin = "extrapolated"
    #: Whether frequency rows that are wrong were looked for, and left out.
    screened: bool = False

    @property
    def error_limit(self) -> float | None:
        """The RMS error past which the model fails."""
        relative = self.weighting == "custom" or (self.accuracy and self.accuracy.active and self.accuracy.noise)
        return self.tolerance or (None if relative else USELESS_ERROR)

    @property
    def shortcomings(self) -> tuple[str, ...]:
        """Why the model is not accurate enough to deliver, each with what to do. Empty if it is."""
        found, error, limit = [], self.errors.worst, self.error_limit
        obstacle = self.accuracy.obstacle + " " if self.accuracy else ""
        add_samples = f"Add samples, first at {'; '.join(map(describe, self.next_samples))}."
        if self.too_coarse:
            worst = self.left_out_errors.worst if self.left_out_errors else self.error_between
            found.append(
                f"the sweep is too coarse to interpolate: the error is {worst:.2e} where a sample is left out. "
                + add_samples
            )
        if self.tolerance is not None and error > self.tolerance:
            found.append(
                f"the bound {error:.2e} on the error is above the tolerance {self.tolerance:g}. "
                "Enforce with the data to get the error itself."
                if self.errors_are_bounds
                else f"the error {error:.2e} misses the tolerance {self.tolerance:g}. {obstacle}"
                "Or accept a larger error."
            )
        if found:
            return tuple(found)
        if limit is not None and error > limit:
            return (f"the error {error:.2e} is too large for a usable model. {obstacle}Or accept it with a tolerance.",)
        if self.tolerance is not None and self.accuracy and (self.error_between or 0) > self.tolerance:
            return (
                f"between the samples the error is about {self.error_between:.2e}, which misses the tolerance "
                f"{self.tolerance:g}. {add_samples}",
            )
        misleading = self.accuracy and self.accuracy.misleading
        # Whoever accepts a useless RMS error has been warned.
        if misleading and (self.tolerance or 0) < USELESS_ERROR:
            remedy = add_samples + " " if misleading.between else obstacle
            return (f"the model is wrong in a circuit: {misleading}. {remedy}Or accept it with --weights absolute.",)
        return ()

    @property
    def approximate(self) -> str | None:
        """How far the model is short of its aim, where and why. None if it meets the aim, or has `shortcomings`."""
        if self.accuracy is None or self.accuracy.worst.ratio <= 1 or self.shortcomings:
            return None
        worst = self.accuracy.worst
        return f"{worst}, and the aim is {worst.shown(worst.limit)}. {self.accuracy.obstacle}"
