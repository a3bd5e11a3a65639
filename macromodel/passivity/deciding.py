"""From proofs at one level to an answer: the highest peak sets the level, and each higher peak raises it.

Double precision finds the peaks. Nothing is called unstable or active until confirming.py or the exact test says so.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.rational import Rational
from macromodel.monitor import Monitor
from macromodel.passivity.bands import GAIN_ROUNDING
from macromodel.passivity.confirming import first_unstable, true_gain
from macromodel.passivity.exact import prove_exactly
from macromodel.passivity.outcome import LOST, Outcome
from macromodel.passivity.proof import prove
from macromodel.passivity.search import Spots, climb, highest_peak

# The share of the room under 1 that is claimed as margin. The rest is the slack that lets cells be large.
_MARGIN_SHARE = 0.3
# Each attempt that meets a higher peak than sampling had found starts again with a smaller margin.
_ATTEMPTS = 12
_CLIMBING_RADIUS = 0.02
# The exact test meets a peak anywhere above its level, and not at the top, so it takes longer steps.
_EXACT_STEP = 0.1
TOUCHES = "the gain touches 1 within rounding; enforcing passivity adds a margin"


@dataclass(frozen=True)
class Decision:
    outcome: Outcome
    #: The highest that was met.
    peak: Spots
    margin: float = 0.0
    #: Whether the gain at `peak` is certain to be above 1.
    active: bool = False
    exact: bool = False

    @property
    def proved(self) -> bool:
        return self.outcome.proved and not self.active

    @property
    def undecided(self) -> bool:
        return bool(self.outcome.reason)


def normalized(rational: Rational) -> Rational:
    """N and D times the power of two that brings D near 1, so that their squares cannot overflow or vanish."""
    exponent = -math.frexp(np.abs(rational.denominator).max())[1] + 1
    numerator, denominator = np.ldexp(rational.numerator, exponent), np.ldexp(rational.denominator, exponent)
    return replace(rational, numerator=numerator, denominator=denominator)


def decide_fast(rational: Rational, monitor: Monitor) -> Decision:
    scaled = normalized(rational)
    peak = highest_peak(scaled)
    for _ in range(_ATTEMPTS):
        if peak.gain[0] > 1 + GAIN_ROUNDING:
            peak = _confirmed(rational, peak)
            active = bool(peak.gain[0] > 1)
            return Decision(Outcome(reason="" if active else LOST), peak, active=active)
        if not peak.gain[0] <= 1 - GAIN_ROUNDING:
            return Decision(Outcome(reason=TOUCHES), peak)
        margin = _margin(peak.gain[0])
        outcome = prove(scaled, 1 - margin, monitor)
        if outcome.witness is None:
            return Decision(confirmed_outcome(rational, outcome), peak, margin)
        peak = climb(scaled, outcome.witness, _CLIMBING_RADIUS)
    return Decision(Outcome(reason="the gain keeps rising towards 1"), peak)


def decide_exactly(rational: Rational, fast: Decision, monitor: Monitor, most_cells: int) -> Decision:
    """The exact answer. `fast` only suggests the margin and the cells."""
    peak, hint = _confirmed(rational, fast.peak), fast.outcome
    margin = fast.margin if fast.proved else _margin(peak.gain[0])
    while peak.gain[0] <= 1 + GAIN_ROUNDING:
        # A gain of 1, or a rounding more, may hide a higher one. So the last level is just above 1.
        margin = -GAIN_ROUNDING if peak.gain[0] > 1 else margin
        outcome = prove_exactly(rational, _level(margin), monitor, most_cells, hint)
        if outcome.witness is not None:
            witness = _confirmed(rational, outcome.witness)
            climbed = _confirmed(rational, climb(normalized(rational), witness, _CLIMBING_RADIUS))
            peak = (peak + witness + climbed).highest(1)
        if margin < 0 and outcome.unstable_at is None:
            if peak.gain[0] > 1:
                break
            reason = TOUCHES if outcome.proved else outcome.reason or "a peak is too narrow to be located"
            return Decision(Outcome(reason=reason), peak, exact=True)
        if outcome.witness is None:
            return Decision(replace(outcome, eigenproblems=hint.eigenproblems), peak, max(margin, 0), exact=True)
        margin = _margin(max(peak.gain[0], 1 - margin), _EXACT_STEP) if margin else -GAIN_ROUNDING
    return Decision(Outcome(), peak, active=True, exact=True)


def confirmed_outcome(rational: Rational, outcome: Outcome) -> Outcome:
    """Undecided instead, if the unstable point of `outcome` is stable."""
    if outcome.unstable_at is None or first_unstable(rational, outcome.unstable_at[None]) is not None:
        return outcome
    return replace(outcome, unstable_at=None, reason="the damping of a pole is lost in rounding")


def _confirmed(rational: Rational, spot: Spots) -> Spots:
    gain: Array = np.nan_to_num([true_gain(rational, spot.points[0], float(spot.omega[0]))])
    return Spots(spot.points[:1], spot.omega[:1], gain)


def _margin(gain: float, share: float = 1.0) -> float:
    return float(f"{share * _MARGIN_SHARE * (1 - gain):.1e}")


def _level(margin: float) -> Fraction:
    """At most 1 - margin, and with few digits, since they lengthen every integer."""
    mantissa, exponent = math.frexp(margin)
    return 1 - Fraction(math.ceil(mantissa * 4096), 4096) * Fraction(2) ** exponent
