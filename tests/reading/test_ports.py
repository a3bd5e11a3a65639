"""Chosen ports, modes and their physical pins, against the nodal equations of a circuit."""

import numpy as np
import pytest
from skrf import Frequency

from macromodel import InputError, build, read_sweep
from macromodel.cli import main
from tests.reading.writers import random_network, touchstone


def admittance(s, z0):
    identity = np.eye(len(z0))
    return np.linalg.solve(identity + s, identity - s) / np.sqrt(np.outer(z0, z0))


@pytest.mark.parametrize("seed", range(8))
def test_other_ports_are_ended_as_in_a_circuit(seed):
    rng = np.random.default_rng(seed)
    (f, s), z0, order = random_network(rng, 5), rng.uniform(20, 90, 5), rng.permutation(5)
    kept, (matched, opened, _) = order[:2], order[2:]
    sweep = read_sweep(
        s, f_hz=f, z0=z0, ports=[*(kept + 1), f"{matched + 1}=matched", f"{opened + 1}=open", "rest=short"]
    )
    y = admittance(s, z0)
    y[:, matched, matched] += 1 / z0[matched]
    # A shorted node drops out of the equations.
    z = np.linalg.inv(y[:, order[:4]][:, :, order[:4]])[:, :2, :2]
    np.testing.assert_allclose(np.linalg.inv(admittance(sweep.networks[0].s, sweep.z0)), z, rtol=1e-9)
    assert sweep.port_names == tuple(f"data port {port + 1}" for port in kept)


def test_an_open_line_beside_the_kept_one_floats_at_0_hz():
    wires = np.kron(np.eye(2), [[0, 1], [1, 0]])
    sweep = read_sweep([wires, wires], f_hz=[0, 1], ports="2,1,rest=open")
    np.testing.assert_allclose(sweep.networks[0].s[0], [[0, 1], [1, 0]])


@pytest.mark.parametrize(
    ("ports", "message"),
    [([1, 1], "twice"), ([0], "no port 0"), ([3], "no port 3"), (["1=open"], "keeps none"), (["2=x"], "not a port")],
)
def test_bad_ports_are_refused(ports, message):
    f, s = random_network(np.random.default_rng(0), 2)
    with pytest.raises(InputError, match=message):
        read_sweep(s, f_hz=f, ports=ports)


def test_ports_are_not_passed_over_for_a_sweep(tmp_path):
    f, s = random_network(np.random.default_rng(0), 2)
    with pytest.raises(InputError, match="Give it to read_sweep"):
        build(read_sweep(s, f_hz=f), tmp_path, ports=[2, 1])


def mixed_mode_file(path, f, s, order):
    rows = np.zeros((len(order.split()), s.shape[1]))
    for row, mode in zip(rows, order.split(), strict=True):
        ports = [int(port) - 1 for port in mode[1:].split(",")]
        row[ports] = {"D": [0.5**0.5, -(0.5**0.5)], "C": [0.5**0.5] * 2, "S": [1]}[mode[0]]
    text = touchstone(f, rows @ s @ rows.T, version=2)
    path.write_text(text.replace("[Network Data]", f"[Mixed-Mode Order] {order}\n[Network Data]"))
    return path


@pytest.mark.parametrize("order", ["D1,3 D2,4 C1,3 C2,4", "S2 C1,4 D4,1 S3"])
def test_single_ended_gives_the_physical_ports(tmp_path, order):
    f, s = random_network(np.random.default_rng(1), 4)
    sweep = read_sweep(mixed_mode_file(tmp_path / "pair.ts", f, s, order), single_ended=True)
    np.testing.assert_allclose(sweep.networks[0].s, s, atol=1e-9)
    assert sweep.z0.tolist() == [50] * 4


def test_the_header_names_each_pin_as_a_mode(tmp_path):
    f = np.linspace(0, 1e9, 21)
    s = np.kron(np.eye(2), [[0, 0.9], [0.9, 0]]) / (1 + 1j * f / 1e9)[:, None, None]
    data, model = str(mixed_mode_file(tmp_path / "pair.ts", f, s, "D1,3 D2,4 C1,3 C2,4")), str(tmp_path / "m.json")
    assert main(["fit", data, "-o", model, "--poles", "1", "--ports", "1", "2", "3", "--band", "0", "0.5GHz"]) == 0
    assert main(["export", model, "-o", str(tmp_path / "m.sp")]) == 0
    header = (tmp_path / "m.sp").read_text()
    assert "port 2 (differential mode 2,4), reference 100 ohm" in header
    assert "port 3 (common mode 1,3), reference 25 ohm" in header
    assert "0 Hz to 500 MHz" in header


def test_modes_and_wires_do_not_join_unasked(tmp_path):
    f, s = random_network(np.random.default_rng(1), 4)
    mixed_mode_file(tmp_path / "w_5.ts", f, s, "D1,3 D2,4 C1,3 C2,4")
    (tmp_path / "w_7.ts").write_text(touchstone(f, s, version=2))
    with pytest.raises(InputError, match="Add --single-ended"):
        read_sweep(tmp_path)
    np.testing.assert_allclose(*(n.s for n in read_sweep(tmp_path, single_ended=True).networks), atol=1e-9)


def test_arrays_take_a_frequency_units_and_port_names():
    _, s = random_network(np.random.default_rng(0), 2)
    options = {"f_hz": Frequency(1, 4, 4, "GHz"), "units": {"w": "um"}, "port_names": ["in", "out"], "ports": [2, 1]}
    sweep = read_sweep([s, s / 2], {"w": [100, "1mm"]}, **options)
    assert (sweep.band, sweep.units, sweep.port_names) == ((1e9, 4e9), {"w": "um"}, ("out", "in"))
    assert sweep.parameters["w"].tolist() == [100, 1000]
