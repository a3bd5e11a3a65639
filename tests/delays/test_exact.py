import json
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from flint import arb, ctx

from macromodel import build, check, enforce
from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.model.delayed import Delayed
from macromodel.model.gain import gain
from macromodel.model.model import Model
from macromodel.model.parameters import ParameterSpace, lattice
from macromodel.monitor import Monitor
from macromodel.passivity import check_delays, delay_exact
from macromodel.passivity.check_delays import BITS, Cell, Paths, Step, balls, below, between, holds, plan
from macromodel.passivity.delay_exact import _document, prove_in_balls, true_gain
from macromodel.progress import Notice
from tests.delays.circuits import F, planted, random_response, trace
from tests.selection.data import single


@pytest.mark.parametrize(("seed", "dimensions"), [(0, 0), (1, 0), (2, 0), (1, 1)])
def test_planted_peaks_1e_10_from_1(seed, dimensions):
    active, passive = (planted(seed, 1 + step, dimensions)[0] for step in (1e-10, -1e-10))
    # The test alone must find it, without the search that comes before it.
    assert prove_in_balls(active.rational, 0.0, Monitor(), math.inf).witnesses
    assert [check(active, method=method).verdict for method in ("exact", "proof")] == ["refuted"] * 2
    twin = check(passive, method="exact")
    assert twin.proved and twin.method == "exact" and 0 < twin.margin < 1e-10


@pytest.mark.parametrize("dimensions", [0, 1])
def test_the_plan_of_a_passive_twin_does_not_prove_an_active_model(dimensions):
    active, passive = (_document(planted(4, 1 + step, dimensions)[0].rational) for step in (1e-6, -1e-6))
    steps = list(plan(Paths(passive, np.asarray), 0.0))
    _, hertz, where = planted(4, 1, dimensions)
    place = [hertz / 1e10, where][: 1 + dimensions]
    (step,) = (step for step in steps if (step.box[:, 0] <= place).all() and (place < step.box[:, 1]).all())
    with ctx.workprec(BITS):
        paths = Paths(active, balls)
        assert holds(Paths(passive, balls), step, 0.0) and not holds(paths, step, 0.0)
        for slack in (0.0, 1e-9, 1e-3, 2.5):
            assert not holds(paths, Step(step.box, (1,) * len(place), slack), 0.0)
        assert not holds(paths, Step(step.box), 0.0)


@pytest.mark.parametrize(("ports", "dimensions"), [(1, 0), (3, 0), (2, 1), (2, 2)])
def test_no_point_lies_outside_the_bounds_of_a_box(ports, dimensions):
    response, rng = random_response(ports + dimensions, ports, dimensions), np.random.default_rng(ports)
    paths = Paths(_document(response), np.asarray)
    for low in 0.0, *rng.uniform(0, 1.2, 5):
        width = np.abs(1j * low - response.basis.poles).min() * rng.uniform(0.01, 0.5)
        box = np.array([[low, low + width], *np.sort(rng.uniform(-1, 1, (dimensions, 2)))])
        cell, counts = Cell(paths, box), (16,) * len(box)
        true = response.response(np.linspace(*box[0], 17), lattice([np.linspace(*ends, 17) for ends in box[1:]]))
        true, grid = np.abs(true).swapaxes(0, 1).reshape(cell.grid(counts).shape), cell.grid(counts)
        assert (np.abs(np.abs(grid) - true) <= cell.remainder + 1e-14).all() and (true <= cell.sizes).all()
        for axis, bend in enumerate(cell.bends()):
            assert (np.abs(np.diff(grid, 2, axis)) * 8**2 <= bend + 1e-12).all()
        coarse = (2,) * len(box)
        assert gain(grid).max() <= gain(cell.grid(coarse)).max() + gain(between(0, cell.bends(), coarse))
    far = response.response(np.geomspace(1.05, 100, 300), rng.uniform(-1, 1, (9, dimensions)))
    assert (np.abs(far) <= paths.beyond(1.05)).all()


@pytest.mark.parametrize(("ports", "dimensions"), [(3, 0), (2, 1), (2, 2)])
def test_either_side_of_the_peak_of_a_matrix(ports, dimensions):
    response = random_response(7, ports, dimensions)
    points, omega = lattice([np.linspace(-1, 1, 15)] * dimensions), np.linspace(0, 1.5, 400)
    gains = gain(response.response(omega, points))
    point, row = np.unravel_index(gains.argmax(), gains.shape)
    assert true_gain(response, points[point], omega[row]) == pytest.approx(gains.max(), rel=1e-12)
    for top in 0.9, 1.0001:
        scaled = response.with_numerator(response.numerator * top / gains.max())
        assert prove_in_balls(scaled, 0.0, Monitor(), math.inf).exact == (top < 1)


def test_the_boxes_cover_everything():
    *steps, last = plan(Paths(_document(planted(0, 0.99, 1)[0].rational), np.asarray), 0.0)
    boxes, top = np.array([step.box for step in steps]), last.box[0, 0]
    assert last.box.tolist() == [[top, np.inf], [-1, 1]]
    assert np.ptp(boxes, axis=2).prod(axis=1).sum() == pytest.approx(2 * top, rel=1e-12)


def test_a_norm_is_told_from_its_level_beyond_double_precision():
    with ctx.workprec(BITS):
        # Its singular values are 5 and 0.
        matrix, tiny = balls(np.array([[3, 4j], [0, 0]]).T), arb(2) ** -80
        assert [below(matrix, 5 + tiny * sign) for sign in (1, 0, -1)] == [True, False, False]


def test_a_gain_that_only_rounding_makes_is_not_a_refutation():
    # 1e8 + 0.99999999998 - 1e8 is 1 in double precision, and the echo adds to that.
    numerator = np.array([[[1e8, 1 - 2e-11, -1e8, 1e-11]]])
    response = Delayed(FrequencyBasis([], []), ParameterBasis(), np.zeros((4, 2)), np.zeros((1, 4)), numerator, 1)
    rounded = [
        replace(response, numerator=numerator[..., order]) for order in ([0, 1, 2, 3], [0, 3, 1, 2], [1, 0, 2, 3])
    ]
    assert any(gain(one.response([0.5], [])) > 1 + 2e-12 for one in rounded)
    for one in rounded:
        model = Model(rational=one, parameters=ParameterSpace(()), z0=[50.0], band=(0.0, 1e10))
        assert "refuted" not in [check(model, method=method).verdict for method in ("proof", "exact", "sampling")]


def test_the_forecast_and_the_time_limit(monkeypatch):
    model, said = planted(2, 0.999, 1)[0], []
    assert check(model, method="exact", time_limit=1e-6).reason == "the time limit was reached"
    assert enforce(model).certificate.method == "exact" and check(model).method == "proof"
    monkeypatch.setattr(delay_exact, "_OPERATION", 1.0)
    assert check(model, method="exact", progress=said.append).proved
    assert any(isinstance(line, Notice) and "likely to take" in line for line in said)
    unasked = enforce(model).certificate
    assert unasked.proved and unasked.method == "proof"


def test_build_hands_over_a_checker_that_rejects_a_forgery(tmp_path):
    result = build(single(F[::2], trace(F[::2], 100)), tmp_path, name="m", checker=True, delays=True)
    assert result.model.longest_delay and result.model.certificate.method == "exact"

    def run():
        hidden = (
            "import runpy, sys; sys.modules['macromodel'] = None; runpy.run_path('check_delays.py', None, '__main__')"
        )
        done = subprocess.run(
            [sys.executable, "-I", "-c", hidden, "m.json"], cwd=tmp_path, capture_output=True, text=True
        )
        return done.returncode, done.stdout + done.stderr

    assert run() == (0, "m.json: proved stable and passive in ball arithmetic\n")
    forged = replace(
        result.model, rational=result.model.rational.with_numerator(1.01 * result.model.rational.numerator)
    )
    replace(forged, certificate=replace(result.model.certificate, digest=forged.digest)).save(tmp_path / "m.json")
    assert run() == (1, "m.json: NOT proved: a singular value of S reaches 1\n")


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({}, 0),
        ({"delays": [[1, 1, 1], [0, 0, 1.001], [0, 0, 0]]}, 1),
        ({"complex_poles": [[0.1, 0.5], [-0.1, 0.6]]}, 1),
        ({"version": 1}, 2),
        ({"gain": 2}, 2),
        ({"basis": "polynomial"}, 2),
        ({"paths": [[0, 0], [0, 0], [0, 1]]}, 2),
        ({"paths": [[0, 0], [0, 0], [0, -1]]}, 2),
        ({"numerator_terms": [[0], [1], [1]]}, 2),
        ({"real_poles": [-1.0]}, 2),
        ({"delays": [[math.nan] * 3] * 3}, 2),
    ],
    ids=str,
)
def test_the_checker_trusts_nothing_in_the_file(tmp_path, change, status):
    path = planted(0, 0.1, 1)[0].save(tmp_path / "m.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    assert check_delays.main([str(path)]) == status
