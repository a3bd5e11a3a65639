import numpy as np
import pytest

from macromodel import check, enforce
from macromodel.model.gain import gain
from macromodel.monitor import Monitor
from macromodel.passivity.delay_proof import _Bounds, _Strip, prove_delayed
from tests.delays.circuits import planted


@pytest.mark.parametrize("dimensions", [0, 1])
@pytest.mark.parametrize("seed", range(6))
def test_a_narrow_violation_is_never_proved_and_its_passive_twin_is(seed, dimensions):
    active, hertz, where = planted(seed, 1 + 1e-6, dimensions)
    assert abs(active(hertz, **dict.fromkeys("x" * dimensions, where))[0, 0, 0]) == pytest.approx(1 + 1e-6, abs=1e-9)
    # The proof alone must find it, without the search that comes before it.
    assert prove_delayed(active.rational, 1.0, Monitor()).witnesses
    assert check(active).verdict == "refuted"
    twin = check(planted(seed, 1 - 1e-6, dimensions)[0])
    assert twin.proved and 0 < twin.margin <= 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_on_the_second_derivatives_hold(seed):
    response, rng = planted(seed, 1, 1)[0].rational, np.random.default_rng(seed)
    response = response.with_numerator(rng.normal(size=response.numerator.shape))
    low, box = rng.uniform(0, 1.2) * (seed % 2), np.sort(rng.uniform(-1, 1, 2))
    high = low + 0.4 * np.abs(1j * low - response.basis.poles).min()
    bounds = _Strip.of(_Bounds(response), low, high).curvatures(_Bounds(response), box[:1], box[1:])
    omega, x = np.linspace(low, high, 200), np.linspace(*box, 200)
    values = response.response(omega, x[:, None])
    found = [gain(np.diff(values, 2, axis)).max() / (grid[1] - grid[0]) ** 2 for axis, grid in ((1, omega), (0, x))]
    assert (found <= bounds).all() and (bounds < 1e3 * np.array(found)).all()


def test_enforcement_changes_a_slight_violation_slightly():
    active, hertz, where = planted(1, 1.01, 1)
    passive = enforce(active)
    f = np.append(np.linspace(0, 1e10, 500), hertz)
    assert passive.certificate.proved and np.abs(passive(f, x=where)).max() < 1
    assert np.abs(passive(f, x=where) - active(f, x=where)).max() < 0.03
