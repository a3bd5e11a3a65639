"""Fewer frequencies against all of them."""

import numpy as np
import pytest

from macromodel.fitting.thinning import thinned
from macromodel.model.samples import Samples
from tests.models import band_pass_model


def test_thinning_keeps_a_narrow_resonance_and_the_meaning_of_rms():
    rational = band_pass_model(0.1, [(0.5, 3e9, 0.3), (0.1, 7.003e9, 2e-4)]).rational
    omega = np.linspace(0, 1, 5001)
    samples = Samples.of(np.empty((1, 0)), [omega], [rational.response(omega, np.empty(0))])
    fewer = thinned(samples, 1e-3, 200)
    assert fewer.counts[0] < 600
    assert np.isin(omega[abs(omega - 0.7003) < 1e-3], fewer.omega).all()
    assert fewer.weighted_error(0 * fewer.data) == pytest.approx(samples.weighted_error(0 * samples.data), rel=5e-3)
