"""What makes a fit quicker or its enforcement cheaper, against the same fit without it."""

import numpy as np
import pytest

from macromodel import enforce, fit
from macromodel.enforcement import balancing
from macromodel.progress import Notice
from macromodel.selection import candidates, task
from tests.selection.data import F, noisy, rlc, single, sweep_of, too_early


def test_thinned_frequencies_give_the_model_that_all_give(monkeypatch):
    f = np.linspace(0, 1e10, 2001)
    sweep = sweep_of(lambda f, l_nh: rlc(f, l_nh=l_nh) * np.exp(-f / 1e10 * 3j)[:, None, None], f, l_nh=[1, 2, 3, 4])
    quick = fit(sweep)
    monkeypatch.setattr(task, "thinned", lambda samples, *_: samples)
    plain = fit(sweep)
    assert quick.digest != plain.digest and quick.order == plain.order
    assert quick.error == pytest.approx(plain.error, rel=0.1)


def test_moving_the_poles_makes_passivity_cheaper(monkeypatch):
    sweep = too_early(5e-12)
    moved = enforce(fit(sweep, poles=8), sweep)
    monkeypatch.setattr(candidates.Candidate, "costly", lambda *_: False)
    assert moved.certificate.proved and moved.error < 0.9 * enforce(fit(sweep, poles=8), sweep).error


def test_the_worst_entry_is_spared(monkeypatch):
    sweep = too_early(5e-12)
    fitted = fit(sweep, poles=8)
    spared = enforce(fitted, sweep)
    monkeypatch.setattr(balancing, "_COSTLY", np.inf)
    assert spared.certificate.proved and spared.rational.reciprocal
    assert spared.error < 0.99 * enforce(fitted, sweep).error


def test_long_work_is_announced_before_it_starts():
    class Announced(Exception):
        pass

    def stop(step):
        raise Announced(step)

    f = np.linspace(0, 4e10, 6001)
    with pytest.raises(Announced, match=r"about 1000 poles are likely to take \d+ minutes") as first:
        fit(single(f, noisy(rlc(f), 1e-3) * np.exp(-2j * np.pi * f * 10e-9)[:, None, None]), poles=1000, progress=stop)
    assert isinstance(first.value.args[0], Notice)
    steps = []
    fit(single(F, rlc(F)), progress=steps.append)
    assert steps and not any(isinstance(step, Notice) for step in steps)
