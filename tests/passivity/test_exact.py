import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpz_poly
from skrf import Frequency, Network

from macromodel import check, enforce, fit, load, read_sweep
from macromodel.cli import main
from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.model.parameters import Parameter
from macromodel.model.rational import Rational
from macromodel.monitor import Monitor
from macromodel.passivity import checking, deciding
from macromodel.passivity.confirming import true_gain
from macromodel.passivity.exact import prove_exactly
from macromodel.passivity.outcome import Outcome
from macromodel.passivity.proof import prove
from macromodel.passivity.signs import _shorter_bound, indefinite_at, is_hurwitz
from macromodel.passivity.tuning import enclosing
from macromodel.progress import Notice
from tests.models import island_model, random_model
from tests.passivity.planted import from_roots, hidden_poles, model_of, resonances, ridge, scaled, with_conjugates
from tests.passivity.test_proof import true_peak

KINDS = ["chebyshev", "polynomial", "trigonometric"]


def both(model):
    return check(model), check(model, method="exact")


@pytest.mark.parametrize("seed", range(16))
def test_both_methods_find_the_planted_truth_within_1e_10(seed):
    for certificate in both(resonances(seed, 1 - 1e-10)):
        assert certificate.proved and 0 < certificate.margin < 1e-10
    for certificate in both(resonances(seed, 1 + 1e-10)):
        assert certificate.verdict == "refuted" and certificate.stable
        assert 1 < certificate.peak_gain < 1 + 1.001e-10


@pytest.mark.parametrize("seed", range(10))
def test_poles_that_double_precision_puts_on_the_wrong_side(seed):
    assert all(certificate.proved for certificate in both(hidden_poles(seed, 0.999)))
    assert all(c.verdict == "refuted" and c.stable for c in both(hidden_poles(seed, 1.001)))
    fast, exact = both(hidden_poles(seed, 1.0))
    assert fast.stable and exact.stable and exact.verdict != "undecided"
    # Unasked, a gain within 1e-12 above 1 is not held against a model.
    assert fast.verdict == exact.verdict or (fast.verdict == "undecided" and 1 < exact.peak_gain <= 1 + 1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_the_exact_test_alone_agrees_with_an_optimizer(seed):
    model = random_model(seed, ports=1 + seed // 2, poles=3, degrees=[(2,), (1, 1)][seed % 2], kind=KINDS[seed % 3])
    peak = Fraction(true_peak(model))
    assert prove_exactly(model.rational, peak * Fraction(1_000_001, 1_000_000), Monitor()).proved
    witness = prove_exactly(model.rational, peak * Fraction(999_999, 1_000_000), Monitor()).witness
    gain = np.linalg.norm(model.rational.response(witness.omega, witness.points[0])[0], 2)
    assert gain == pytest.approx(peak, rel=1.01e-6)
    assert true_gain(model.rational, witness.points[0], witness.omega[0]) == pytest.approx(gain, rel=1e-12)


def test_routh_against_planted_roots():
    rng = np.random.default_rng(0)
    for _ in range(200):
        dampings = rng.choice([1, 3, 10**9, 0, -1], rng.integers(1, 6), p=[0.3, 0.3, 0.2, 0.1, 0.1]).tolist()
        polynomial = fmpz_poly([int(rng.choice([-1, 1]))])
        for a in dampings:
            polynomial *= fmpz_poly([a * a + int(rng.integers(10**12)), 2 * a, 1] if rng.random() < 0.7 else [a, 1])
        assert is_hurwitz([int(c) for c in polynomial.coeffs()]) == (min(dampings) > 0)


@pytest.mark.parametrize("lift", [-1, 0, 1])
@pytest.mark.parametrize("size", [10**40, 10**100], ids=["all digits", "digits cut off"])
def test_a_tiny_dip_and_a_double_root(size, lift):
    phi = np.empty((1, 1), dtype=object)
    phi[0, 0] = size * fmpz_poly([2, 0, 4, 0, 1]) ** 2 + lift
    omega = indefinite_at(phi, 4, Monitor())
    assert omega is None if lift > 0 else abs(omega**2 - 2) == pytest.approx(np.sqrt(2))


def test_the_shorter_matrix_is_a_lower_bound():
    rng = np.random.default_rng(0)
    for _ in range(20):
        # Hermitian on the axis, and so large that 400 bits are cut off.
        halves = rng.uniform(-3, 3, (3, 3, 5))
        coefficients = halves + halves.swapaxes(0, 1) * [1, -1, 1, -1, 1]
        phi = np.empty((3, 3), dtype=object)
        for i, j in np.ndindex(3, 3):
            phi[i, j] = fmpz_poly([int(c * 2.0**400) for c in coefficients[i, j]])
            phi[i, j] += fmpz_poly([1, 0, 0, 0, 1]) * (3 << 510) * (i == j)
        bound = _shorter_bound(phi, 2)
        lost = [[float((p - q * 2**400)[k]) for k in range(5)] for p, q in zip(phi.flat, bound.flat, strict=True)]
        values = np.vander(1j * np.geomspace(0.01, 100, 41), 5, increasing=True) @ np.transpose(lost)
        assert np.linalg.eigvalsh(values.reshape(-1, 3, 3)).min() > 0


def test_a_wrong_fast_proof_does_not_mislead_the_exact_one(monkeypatch):
    # A violation too narrow for sampling, and a fast proof that passes it.
    whole = prove(island_model(top=0.4).rational, 1.0, Monitor())
    monkeypatch.setattr(deciding, "prove", lambda *_: whole)
    monkeypatch.setattr(
        deciding, "highest_peak", lambda _: deciding.Spots(np.ones((1, 1)), np.ones(1), np.full(1, 0.5))
    )
    assert check(island_model()).proved
    certificate = check(island_model(), method="exact")
    assert certificate.verdict == "refuted" and 0.389 < certificate.violations[0].values["x"] < 0.401


@pytest.mark.parametrize("depth", [1e-14, -1e-14])
def test_a_pole_that_comes_within_rounding_of_the_axis(depth):
    # D = (s + (x - 1/4)^2 - depth) / (s + 1), and N = 0.
    terms = ParameterBasis.of_degree([2], "polynomial")
    denominator = [[1, 1 / 16 - depth - 1], [0, -0.5], [0, 1]]
    model = model_of(Rational(FrequencyBasis([-1.0], []), terms, terms, np.zeros((3, 2, 1, 1)), denominator))
    assert [certificate.stable for certificate in both(model)] == [depth < 0] * 2


@pytest.mark.parametrize("name", ["wide_span", "ridge"])
def test_the_public_hard_models(shared, name):
    assert all(certificate.proved for certificate in both(load(shared / "data" / "models" / f"{name}.json")))


def test_a_pole_repeated_six_times(tmp_path):
    f = np.linspace(25e6, 1e10, 400)
    s = (0.9 / (1 + 3j * f / 1e10) ** 6)[:, None, None] * np.array([[0, 1], [1, 0]])
    Network(frequency=Frequency.from_f(f, unit="Hz"), s=s, z0=50).write_touchstone(tmp_path / "six")
    model = fit(read_sweep(tmp_path / "six.s2p"), poles=6)
    assert check(model).proved and enforce(model).certificate.proved


def close_poles(name):
    if name == "biquads":
        pole = 0.5 * (1j * np.sqrt(1 - 0.05**2) - 0.05)
        gain, zeros, upper = 0.05**4, np.zeros(4), np.full(4, pole)
    elif name == "all-pass":
        upper = np.linspace(0.4, 0.5, 6) * 1j - 0.2
        gain, zeros = 1.0, -with_conjugates(upper)
    else:
        upper = 0.5 * np.exp(1j * np.pi * (0.5 + (np.arange(8) + 0.5) / 16))
        gain, zeros = 0.5**16, []
    basis = FrequencyBasis([], np.linspace(0.1, 1, len(upper)) * 1j - 0.1)
    return from_roots(gain, zeros, with_conjugates(upper), basis)


@pytest.mark.parametrize(("name", "gain"), [("biquads", 0.5), ("all-pass", 0.99), ("butterworth", 0.9999)])
def test_close_poles(name, gain):
    for certificate in both(scaled(close_poles(name), gain)):
        assert certificate.proved and certificate.peak_gain == pytest.approx(gain, rel=1e-6)
    assert all(c.verdict == "refuted" and c.stable for c in both(scaled(close_poles(name), 1.0001)))


@pytest.mark.parametrize("factor", [1e-160, 1e160])
@pytest.mark.parametrize("method", ["proof", "exact", "sampling"])
def test_a_factor_common_to_n_and_d_changes_nothing(factor, method):
    for gain in (0.9, 1.1):
        model = random_model(1, poles=3, degrees=(1,), gain=gain)
        assert str(check(scaled(model, factor, factor), method=method)) == str(check(model, method=method))


def test_enforcement_takes_a_common_factor_too():
    model = random_model(1, poles=3, degrees=(1,), gain=1.05)
    tiny = enforce(scaled(model, 1e-160, 1e-160))
    assert tiny.certificate.proved and np.abs(tiny(3e9, a=2) - enforce(model)(3e9, a=2)).max() < 1e-4


@pytest.mark.parametrize("kind", KINDS)
def test_the_enclosing_model_includes_the_given_one(kind):
    rational = random_model(2, degrees=(2, 1), kind=kind).rational
    wider, omega, point = enclosing(rational), np.array([0.1, 0.6]), np.array([0.9, -0.4])
    own, ends = rational.denominator_at(point), wider.denominator_at([[-1, *point], [1, *point]])
    (low, high), residual = np.linalg.lstsq(ends.T, own)[:2]
    assert low > 0 and high > 0 and residual < 1e-25
    y = (high - low) / (high + low)
    y = np.arcsin(y) * 2 / np.pi if kind == "trigonometric" else y
    assert wider.response(omega, [y, *point]) == pytest.approx(rational.response(omega, point))


@pytest.mark.parametrize(("dimensions", "seed"), [(3, None), (6, None), (3, 1)])
def test_a_resonance_needs_no_more_cells_for_more_parameters(dimensions, seed):
    one, many = (prove(ridge(count, seed=seed).rational, 0.9993, Monitor()) for count in (1, dimensions))
    assert many.proved and len(many.cells) <= 2 * len(one.cells)


def test_a_tuned_resonance_on_either_side_of_one():
    assert prove_exactly(ridge(3).rational, Fraction(1), Monitor()).proved
    assert prove_exactly(ridge(3, 1.001).rational, Fraction(1), Monitor()).witness is not None
    assert prove(ridge(3, 1.001).rational, 1.0, Monitor()).witness is not None


def test_a_gain_of_exactly_one_is_neither_proved_nor_refuted():
    certificate = check(resonances(0, 1.0), method="exact")
    assert certificate.verdict == "undecided" and "touches 1" in certificate.reason and certificate.stable


def test_the_last_bit_decides_when_the_exact_test_is_asked_for():
    assert check(resonances(0, np.nextafter(1, 0)), method="exact").proved
    above = resonances(0, np.nextafter(1, 2))
    assert not check(above, method="exact").proved and check(above).verdict == "undecided"


def test_the_command_and_a_logarithmic_scale(tmp_path, capsys):
    model = random_model(1, kind="trigonometric", parameters=[Parameter("c", 1e-15, 7e-9, logarithmic=True)])
    certificate = check(model, method="exact")
    path = replace(model, certificate=certificate).save(tmp_path / "m.json")
    assert len(certificate.cells) > 1 and load(path).certificate == certificate
    assert main(["check", str(path), "--method", "exact", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["method"] == "exact"
    assert main(["check", str(path), "--method", "exact", "--time-limit", "1e-9"]) == 1
    assert capsys.readouterr().out.startswith("undecided")


def test_enforcement_is_exact_where_that_is_cheap_and_says_so(monkeypatch):
    model = random_model(1, gain=1.02)
    assert enforce(model).verdict.endswith("in exact arithmetic")
    monkeypatch.setattr(checking, "seconds_per_cell", lambda _: 600.0)
    assert enforce(model).verdict.endswith("up to rounding")


def test_a_long_exact_test_is_forecast_and_runs_only_on_request(monkeypatch):
    monkeypatch.setattr(checking, "seconds_per_cell", lambda _: 600.0)
    monkeypatch.setattr(deciding, "prove", lambda *_: Outcome(reason="lost"))
    model, said = random_model(1), []
    assert "--method exact` would take 10 minutes" in check(model).reason
    assert check(model, method="exact", progress=said.append).proved
    assert [line for line in said if isinstance(line, Notice) and "10 minutes" in line]


def test_a_model_of_which_only_stability_is_proved(tmp_path):
    model = random_model(1, gain=1.5)
    model = load(replace(model, certificate=checking.stable_certificate(model)).save(tmp_path / "m.json"))
    assert model.verdict == "proved stable up to rounding; passivity not checked" and not model.certificate.proved
