import numpy as np
import pytest

from benchmarks.circuits import random_case
from macromodel import fit
from macromodel.inspection.rows import wrong_rows
from tests.selection.data import noisy, rlc, rms, single, two_port

F = np.linspace(5e7, 1e10, 200)


def found(f, s):
    return [row.index for row in wrong_rows(f, s)]


@pytest.mark.parametrize("rows", [[0], [77], [199], [40, 41], [10, 150]])
@pytest.mark.parametrize("noise", [0, 1e-4])
def test_a_glitch_is_found_anywhere(rows, noise):
    s = noisy(rlc(F) * np.exp(-2j * np.pi * F * 0.5e-9)[:, None, None], noise)
    s[rows, 1, 0] += 0.05
    assert found(F, s) == rows


@pytest.mark.parametrize("width", [0.3, 0.03, 0.003])
@pytest.mark.parametrize("offset", [0, 0.02, 0.5])
def test_a_resonance_narrower_than_the_step_is_kept(width, offset):
    step = F[1] - F[0]
    tank = 200 / (1 + 2j * (F - F[90] - offset * step) / (width * step))
    assert found(F, two_port(5 + 2j * np.pi * F * 1e-9 + tank)) == []


@pytest.mark.parametrize("seed", range(20))
def test_sound_circuits_lose_no_row(seed):
    network = random_case(seed).networks[0]
    assert found(network.f, network.s) == []


def test_rounded_digits_are_no_glitches():
    assert found(F, np.round(rlc(F), 3)) == []


@pytest.mark.parametrize(
    ("row", "reason"), [(lambda s: 0 * s[0], "zeros"), (lambda s: s[1], "copy"), (lambda s: s[0] + 0.1j, "not real")]
)
def test_a_placeholder_at_0_hz(row, reason):
    f = np.append(0, F)
    s = rlc(f)
    assert found(f, s) == []
    s[0] = row(s)
    assert [(wrong.index, reason in wrong.reason) for wrong in wrong_rows(f, s)] == [(0, True)]


def test_zeros_are_right_for_a_matched_high_pass():
    f = np.append(0, F)
    assert found(f, (1j * f / (1e9 + 1j * f))[:, None, None] * np.array([[0, 0.5], [0.5, 0]])) == []


def test_the_fit_names_and_leaves_out_a_wrong_row_unless_asked():
    s = rlc(F)
    s[-1] *= 0.5
    model = fit(single(F, s))
    assert rms(model(F) - rlc(F)) < 1e-6 and "the row at 10 GHz breaks the trend" in model.record.notes[0]
    assert fit(single(F, s), poles=2, keep_rows=True).error > 1e-2
