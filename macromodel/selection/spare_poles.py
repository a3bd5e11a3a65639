"""Poles above the band that the fit does not use, and that give enforcement room.

Nearly lossless data binds a passive model's gain close to 1 far beyond the band, and a fit has few poles there. With
few ports the search moves them, and judges each order after enforcement. With many that takes too long. So a fit that
is far from passive gets fixed ones, with residues of 0.
"""

from dataclasses import replace

import numpy as np

from macromodel.model.bases import FrequencyBasis
from macromodel.model.gain import FEW_PORTS
from macromodel.model.rational import Rational
from macromodel.passivity.search import survey
from macromodel.selection.candidates import Candidate
from macromodel.selection.options import MOST_STATES

# In units of the highest frequency. They are broad, so that together they can shape any part of these octaves.
_SPARE = np.geomspace(1.4, 7, 5) * (1j - 0.6)
# Up to this gain above the band, the fit's own poles will do.
_MILD_GAIN = 1.2


def with_spare_poles(candidate: Candidate) -> Rational:
    """The candidate's response, with more poles if it has many ports and needs them."""
    task, rational = candidate.task, candidate.rational
    if rational.ports <= FEW_PORTS or task.poles is not None or not task.passive:
        return rational
    if (candidate.order + 2 * len(_SPARE)) * rational.ports > MOST_STATES:
        return rational
    peaks, _ = survey(rational, np.zeros((1, rational.dimensions)), _MILD_GAIN)
    return _extended(rational) if (peaks.gain[peaks.omega > 1] > _MILD_GAIN).any() else rational


def _extended(rational: Rational) -> Rational:
    """N and D are the very same functions, so what was proved of D still holds."""
    old = rational.basis
    basis = FrequencyBasis(old.real, np.append(old.pairs, _SPARE))
    zeros = 0, basis.order - old.order
    return replace(
        rational,
        basis=basis,
        numerator=np.pad(rational.numerator, ((0, 0), zeros, (0, 0), (0, 0))),
        denominator=np.pad(rational.denominator, ((0, 0), zeros)),
    )
