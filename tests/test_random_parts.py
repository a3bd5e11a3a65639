"""The benchmark of parts must accept what is right and reject what is slightly wrong."""

import numpy as np
import pytest

from benchmarks.parts import FAMILIES, Z0, coil, crystal, dc_block, gain_block, random_part, shunt
from benchmarks.surroundings import figures, worst_figure

SEEDS = range(2 * len(FAMILIES))


def clean_part(family):
    parts = map(random_part, range(FAMILIES.index(family), 1000, len(FAMILIES)))
    return next(part for part in parts if not part.noise and part.networks[0].nports == 2)


def missed(part, damage):
    found = figures(part, lambda f, values: damage(f, part.truth(f, values)))
    return {figure.name for figure in found if figure.ratio > 1}


def with_added(s, admittance):
    """With an admittance matrix in parallel."""
    one = np.eye(s.shape[-1])
    return 2 * np.linalg.solve(one + (one + s) @ admittance * Z0 / 2, (one + s) / 2) - one


@pytest.mark.parametrize("seed", SEEDS)
def test_the_true_circuit_is_right_and_a_damaged_one_is_not(seed):
    part = random_part(seed)
    assert worst_figure(part, part.truth).ratio < 1e-6
    assert missed(part, lambda f, s: s * (0.96 if part.active else 0.998 - 10 * part.noise))


@pytest.mark.parametrize("seed", SEEDS)
def test_only_active_parts_have_gain(seed):
    part = random_part(seed)
    s = part.truth(np.append(0, np.geomspace(1, 1e11, 200)), np.ones(1))
    assert (np.linalg.norm(s, 2, axis=(1, 2)).max() > 1 + 1e-9) == part.active


def test_an_error_as_small_as_the_noise_is_forgiven():
    noisy = [part for part in map(random_part, SEEDS) if part.noise]
    assert noisy
    for part in noisy:
        assert not missed(part, lambda f, s, part=part: s + part.noise * (f > 0)[:, None, None] * (0.6 + 0.8j))


def test_each_measurement_finds_its_own_fault():
    def at_dc(change):
        return lambda f, s: np.where(f[:, None, None] == 0, change(s), s)

    leak = np.array([[1, -1], [-1, 1]]) / 5e6
    assert missed(clean_part(dc_block), at_dc(lambda s: with_added(s, leak))) == {"DC bias"}
    assert missed(clean_part(crystal), at_dc(lambda s: with_added(s, np.eye(2) / 5e6))) == {"DC bias"}
    assert missed(clean_part(shunt), at_dc(lambda s: s + 0.3 * (s + np.eye(2)))) == {"DC resistance"}
    assert "dissipated power" in missed(clean_part(coil), lambda f, s: s * (1 - 1e-4))
    assert missed(clean_part(gain_block), lambda f, s: s * [[1, 1], [1.026, 1]]) >= {"transfer"}
