"""Exported subcircuits in the ngspice program, on benches that share nothing with the package's own."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from macromodel.exporting import export
from macromodel.exporting.shunts import inner_factor
from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.model.parameters import Parameter
from tests.models import random_model
from tests.simulation.circuits import S, from_residues, two_port

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="the ngspice program is not installed")


def run(netlist, lines, analysis, probes):
    deck = ["test", f".include {netlist.name}", *lines, ".control", "set numdgt=16", "set wr_singlescale"]
    deck += ["set num_threads=1", analysis, f"wrdata out {probes}", "quit", ".endc", ".end", ""]
    (netlist.parent / "deck.cir").write_text("\n".join(deck))
    # It hides the user's own start-up file.
    (netlist.parent / ".spiceinit").touch()
    (netlist.parent / "out").unlink(missing_ok=True)
    subprocess.run(["ngspice", "-b", "deck.cir"], cwd=netlist.parent, capture_output=True, timeout=60)
    return np.loadtxt(netlist.parent / "out", ndmin=2) if (netlist.parent / "out").exists() else None


def simulate(netlist, z0, settings="", sweep="lin 21 0 2e10"):
    """Frequencies and S, from one instance for each driven port. The reference pin is not at ground."""
    ports, lines = range(len(z0)), ["Vref common 0 dc 1 ac 0.3"]
    for j in ports:
        lines += [f"X{j} {' '.join(f'n{i}_{j}' for i in ports)} common dut {settings}", f"I{j} common n{j}_{j} ac 1"]
        lines += [f"R{i}_{j} n{i}_{j} common {z0[i]}" for i in ports]
    table = run(netlist, lines, f"ac {sweep}", " ".join(f"v(n{i}_{j})" for i in ports for j in ports))
    volts = (table[:, 1::2] + 1j * table[:, 2::2]).reshape(-1, len(z0), len(z0)) - 0.3
    return table[:, 0], 2 * volts / np.sqrt(np.outer(z0, z0)) - np.eye(len(z0))


def assert_agrees(model, netlist, values, settings=None, **options):
    if settings is None:
        settings = " ".join(f"{name}={value!r}" for name, value in values.items())
    f, simulated = simulate(netlist, model.z0, settings, **options)
    assert len(f) > 10
    assert np.abs(simulated - model(f, **values)).max() < 1e-9


@pytest.mark.parametrize("kind", ["chebyshev", "polynomial", "trigonometric"])
@pytest.mark.parametrize(
    ("ports", "poles", "degrees"), [(1, 3, (5,)), (2, 0, (2,)), (3, 4, (2, 1, 2)), (2, 5, (0, 3)), (11, 1, ())]
)
def test_netlist_equals_model(tmp_path, kind, ports, poles, degrees):
    rng = np.random.default_rng(ports)
    parameters = [Parameter("a", -3.0, -1.0), Parameter("C", 1e-15, 1e-12, "F", True), Parameter("e", -1.0, 4e9)]
    z0 = rng.uniform(5, 200, ports)
    model = random_model(1, ports, poles, degrees, kind, z0=z0, parameters=parameters[: len(degrees)])
    values = model.parameters.values(rng.uniform(-1, 1, len(degrees)))
    assert_agrees(model, export(model, tmp_path / "dut.ngspice.sp"), values)


def test_numerator_and_denominator_with_different_terms(tmp_path):
    model = random_model(2, degrees=(2, 2))
    rational = replace(
        model.rational,
        numerator_basis=ParameterBasis(terms=((0, 0), (3, 0), (0, 1))),
        denominator_basis=ParameterBasis(terms=((0, 0), (1, 2))),
        numerator=model.rational.numerator[:3],
        denominator=model.rational.denominator[:2],
    )
    model = replace(model, rational=rational)
    assert_agrees(model, export(model, tmp_path / "dut.sp"), {"a": 1.2, "b": 2.7})


@pytest.mark.parametrize("damping", [0.1, 1e-4])
def test_poles_over_ten_decades(tmp_path, damping):
    model = random_model(3, poles=13)
    basis = FrequencyBasis([-1e4], np.geomspace(1e-6, 1e4, 6) * (1j - damping))
    model = replace(model, rational=replace(model.rational, basis=basis))
    netlist = export(model, tmp_path / "dut.sp")
    assert_agrees(model, netlist, {"a": 1.5}, sweep="dec 3 1e2 1e16")
    farads = [float(line.split()[-1]) for line in netlist.read_text().splitlines() if line.startswith("C")]
    farads = [value / inner_factor(model) for value in farads]
    assert 1e-16 < min(farads) < max(farads) < 1e-1


@pytest.mark.parametrize("at", [{"a": 1.3}, {"b": 3.0}, {"a": 1.3, "b": 3.0}])
def test_frozen_parameters(tmp_path, at):
    model, values = random_model(4, degrees=(2, 3)), {"a": 1.3, "b": 3.0}
    netlist = export(model, tmp_path / "dut.sp", at=at)
    assert_agrees(model, netlist, values, " ".join(f"{n}={v}" for n, v in values.items() if n not in at))
    assert ("{" in netlist.read_text()) == (len(at) < 2)


@pytest.mark.parametrize(("settings", "acts_as"), [("a=0.4", 1.0), ("a=3.5", 3.0), ("", 2.0)])
def test_values_are_clamped_and_default_to_the_middle(tmp_path, settings, acts_as):
    model = random_model(5)
    assert_agrees(model, export(model, tmp_path / "dut.sp"), {"a": acts_as}, settings)


@pytest.mark.parametrize(
    "names",
    [
        {"m": "m_", "temp": "temp_", "min": "min_"},
        {"value": "value_", "w": "w", "W": "W_"},
        {"p1": "p1_", "mm_t1": "x_mm_t1", "$gap size": "x_gap_size"},
    ],
)
def test_renamed_parameters_still_act(tmp_path, names):
    model = random_model(6, degrees=(1, 1, 1), parameters=[Parameter(name, 1.0, 3.0) for name in names])
    values = dict(zip(names, [1.1, 2.6, 1.7], strict=True))
    settings = " ".join(f"{names[name]}={value}" for name, value in values.items())
    assert_agrees(model, export(model, tmp_path / "dut.sp"), values, settings)


@pytest.mark.parametrize("copies", [1, 2])
def test_rlc_divides_as_ohm_says(tmp_path, copies):
    netlist = export(two_port(5 + 2e-9 * S, 1e-12 * S), tmp_path / "dut.sp")
    bench = ["V1 s 0 1", "R1 s a 50", f"X1 a b 0 dut m={copies}", "R2 b 0 50"]
    assert run(netlist, bench, "op", "v(b)")[0, 1] == pytest.approx(50 / (100 + 5 / copies), abs=1e-9)


def test_step_response_of_a_series_inductor(tmp_path):
    netlist = export(two_port(0.5 + 5e-11 * S, 0 * S), tmp_path / "dut.sp")
    bench = ["V1 s 0 pwl(0 0 1e-17 1)", "R1 s a 50", "X1 a b 0 dut", "R2 b 0 50"]
    time, volts = run(netlist, bench, "tran 1e-14 1e-11", "v(b)").T
    assert np.abs(volts - 50 / 100.5 * (1 - np.exp(-time * 100.5 / 5e-11))).max() < 1e-4


def test_adds_no_noise(tmp_path):
    netlist = export(two_port(5 + 2e-9 * S, 1e-12 * S), tmp_path / "dut.sp")
    bench = ["V1 s 0 dc 0 ac 1", "X1 s b 0 dut", "R2 b 0 50"]
    density = run(netlist, bench, "noise v(b) V1 lin 3 1 3\nsetplot noise1", "onoise_spectrum")[0, 1]
    from_load_alone = np.sqrt(4 * 1.380649e-23 * 300.15 / 50) * (5 * 50 / 55)
    assert density == pytest.approx(from_load_alone, rel=1e-4, abs=0)


@pytest.mark.parametrize(("format", "mode"), [("hspice", "hs"), ("ltspice", "lt"), ("pspice", "ps"), ("xyce", "")])
def test_other_dialects_in_compatibility_modes(tmp_path, format, mode):
    parameters = [Parameter("a", -3.0, -1.0), Parameter("c", 1e-15, 1e-12, "F", True)]
    model = random_model(7, poles=3, degrees=(4, 4), z0=[50.0, 75.0], parameters=parameters)
    (tmp_path / ".spiceinit").write_text(f"set ngbehavior={mode}a\n" if mode else "")
    assert_agrees(model, export(model, tmp_path / "dut.lib", format=format, strict=True), {"a": -1.2, "c": 3e-14})


@pytest.mark.parametrize("analysis", ["op", "ac lin 3 1e9 2e9", "tran 1e-11 1e-10"])
@pytest.mark.parametrize(("value", "runs"), [(0.999, False), (1.0, True), (3.0, True), (3.001, False)])
def test_a_strict_netlist_stops_outside_its_range(tmp_path, analysis, value, runs):
    netlist = export(random_model(0, ports=1), tmp_path / "dut.sp", strict=True)
    bench = ["V1 s 0 dc 1 ac 1", "R1 s n 50", f"X1 n 0 dut a={value}"]
    assert (run(netlist, bench, analysis, "v(n)") is not None) == runs


def test_each_port_floats_on_its_own_reference(tmp_path):
    model = two_port(5 + 2e-9 * S, 1e-12 * S)
    netlist = export(model, tmp_path / "dut.sp", pins=["in", "gnd", "value", "back"], port_references=True)
    assert ".subckt dut in gnd_ value_ back\n" in netlist.read_text()
    bench = ["Va ra 0 7", "Vb rb 0 -20", "V1 s ra 1", "R1 s a 50", "X1 a ra b rb dut", "R2 b rb 50"]
    row = run(netlist, bench, "op", "v(b) i(va) i(vb)")[0]
    assert row[1:] == pytest.approx([-20 + 50 / 105, 0, 0], abs=1e-9)


def test_two_models_and_two_instances_in_one_deck(tmp_path):
    first, second = random_model(1, ports=1), random_model(2, ports=1, degrees=(3,))
    export(second, tmp_path / "other.sp")
    cases = [("dut", first, 1.2), ("dut", first, 2.9), ("other", second, 1.7)]
    bench = [".include other.sp", ".param a=2.5", "V1 s 0 ac 2"]
    for k, (name, _, value) in enumerate(cases):
        bench += [f"R{k} s n{k} 50", f"X{k} n{k} 0 {name} a={value}"]
    row = run(export(first, tmp_path / "dut.sp"), bench, "ac lin 1 3e9 3e9", "v(n0) v(n1) v(n2)")[0]
    expected = [1 + model(3e9, a=value)[0, 0, 0] for _, model, value in cases]
    assert row[1::2] + 1j * row[2::2] == pytest.approx(expected, abs=1e-9)


def test_a_fast_real_pole_keeps_element_values_moderate(tmp_path):
    model = from_residues([-5e12 / S.coef[1]], [[0.1]], [[[40.0]]])
    netlist = export(model, tmp_path / "dut.sp")
    assert_agrees(model, netlist, {}, sweep="dec 3 1e8 1e14")
    for line in netlist.read_text().splitlines():
        if line[:1] in ("C", "G"):
            # Inner nodes work at about 1 kS, to be clear of cshunt.
            level = 1e3 if line.split()[1].startswith("mm_") else 1
            assert 1e-3 < abs(float(line.split()[-1])) / level * (1e12 if line[0] == "C" else 1) < 1e3
