"""One run's network, to and from a file."""

from pathlib import Path

from skrf import Network

from macromodel.errors import InputError
from macromodel.exporting.touchstone import touchstone_text
from macromodel.files import write_text
from macromodel.reading import read_sweep


def one_network(source: Path | Network) -> Network:
    """Checked, and with real references."""
    sweep = read_sweep(source)
    if len(sweep) != 1:
        raise InputError(f"{source}: holds {len(sweep)} networks. Write one for each run.")
    return sweep.networks[0]


def write_network(stem: Path, network: Network) -> Path:
    """The references must be real and constant."""
    text = touchstone_text(network.f, network.s, network.z0[0].real, network.port_names or (), version_2=True)
    return write_text(stem.with_suffix(f".s{network.nports}p"), text)
