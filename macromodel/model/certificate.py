"""The answer of a stability and passivity check."""

from dataclasses import dataclass, field
from typing import Literal

from macromodel.model.parameters import describe
from macromodel.model.units import engineering

Verdict = Literal["proved", "refuted", "undecided", "no violation found"]
Method = Literal["proof", "exact", "sampling", "stability"]


@dataclass(frozen=True)
class Violation:
    """A band in which the gain, the largest singular value of S, exceeds 1 at one parameter point."""

    values: dict[str, float]
    #: Of the peak, in Hz; may be infinite.
    frequency: float
    gain: float
    band: tuple[float, float]

    def __str__(self) -> str:
        where = f" for {describe(self.values)}" if self.values else ""
        gain = f"1 + {self.gain - 1:.1e}" if 1 < self.gain < 1 + 1e-8 else f"{self.gain:.9g}"
        return f"gain {gain} at {engineering(self.frequency, 'Hz')}{where}"


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """What a check found for the coefficients whose hash is `digest`. Only a proof can answer "proved"."""

    verdict: Verdict
    #: "proof" holds up to rounding, and "exact" without any. "stability" has not looked at passivity.
    method: Method
    digest: str
    #: True if proved for the whole box, False if an unstable point was found, otherwise None.
    stable: bool | None = None
    #: Parameter values at which a pole lies in the closed right half plane.
    unstable_at: dict[str, float] | None = None
    #: If proved, the gain is below 1 - margin at every frequency and parameter value.
    margin: float = 0.0
    #: The largest gain that a search found.
    peak_gain: float | None = None
    #: The worst first.
    violations: tuple[Violation, ...] = ()
    #: The boxes that were proved, each as (low, high) per parameter, in physical values.
    cells: tuple[tuple[tuple[float, float], ...], ...] = field(default=(), repr=False)
    eigenproblems: int = 0
    #: Sampling only: each point's physical values, and the paper's psi there.
    psi: tuple[tuple[tuple[float, ...], float], ...] = field(default=(), repr=False)
    #: Why the answer is undecided.
    reason: str = ""

    @property
    def proved(self) -> bool:
        return self.verdict == "proved"

    @property
    def kind(self) -> str:
        """How far what is proved holds."""
        return "in exact arithmetic" if self.method == "exact" else "up to rounding"

    def __str__(self) -> str:
        if self.proved:
            cells = f"{len(self.cells)} cell{'s' * (len(self.cells) != 1)}"
            return f"proved stable and passive (margin {self.margin:.1e}, {cells}) {self.kind}"
        if self.method == "stability" and self.stable:
            return f"proved stable {self.kind}; passivity not checked"
        if self.stable is False:
            return "NOT stable" + (f" at {describe(self.unstable_at)}" if self.unstable_at else "")
        if self.verdict == "refuted":
            return f"NOT passive: {self.violations[0]}" + ("; proved stable" if self.stable else "")
        if self.verdict == "undecided":
            return f"undecided: {self.reason}"
        return f"no violation found at {len(self.psi)} sampled points, which is not a proof"
