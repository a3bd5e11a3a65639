"""One run's network, to and from a file."""

from pathlib import Path

from skrf import Network

from macromodel.errors import InputError
from macromodel.files import write_text
from macromodel.reading import read_sweep


def one_network(source: Path | Network) -> Network:
    """Checked, and with real references."""
    sweep = read_sweep(source)
    if len(sweep) != 1:
        raise InputError(f"{source}: holds {len(sweep)} networks. Write one for each run.")
    return sweep.networks[0]


def write_network(stem: Path, network: Network) -> Path:
    """As Touchstone 2, whose numbers read back exactly. The references must be real and constant."""
    ports, z0 = network.nports, network.z0[0].real.tolist()
    lines = [f"! Port[{port}] = {' '.join(name.split())}" for port, name in enumerate(network.port_names or (), 1)]
    lines += ["[Version] 2.0", f"# Hz S RI R {z0[0]!r}", f"[Number of Ports] {ports}"]
    lines += ["[Two-Port Data Order] 12_21"] * (ports == 2)
    lines += [f"[Number of Frequencies] {len(network.f)}", f"[Reference] {' '.join(map(repr, z0))}", "[Network Data]"]
    for frequency, matrix in zip(network.f.tolist(), network.s, strict=True):
        lines.append(f"{frequency!r} " + " ".join(f"{z.real!r} {z.imag!r}" for z in matrix.ravel().tolist()))
    return write_text(stem.with_suffix(f".s{ports}p"), "\n".join([*lines, "[End]", ""]))
