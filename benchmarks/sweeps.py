"""Sweeps of circuits with closed forms. They owe nothing to the package.

Each function takes s in rad/s and one value of each parameter, and returns S (frequency, port, port) at 50 ohm.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.stats import qmc

from benchmarks.circuits import Array, cascade, chain

Z0 = 50.0
GHZ = 1e9
#: The island's gain peaks here, at 1 GHz.
ISLAND_X, ISLAND_GAIN = 0.395, 1.0001


@dataclass(frozen=True)
class ClosedForm:
    solve: Callable[..., Array]
    #: In Hz.
    f: Array
    #: The values of each parameter. The samples are their full grid, unless they are scattered.
    axes: dict[str, Sequence[float] | Array]
    #: This many are spread over the ranges to be fitted, and as many again to be judged.
    scattered: int = 0

    def points(self) -> list[tuple[float, ...]]:
        axes = [np.round(axis, 9).tolist() for axis in self.axes.values()]
        if not self.scattered:
            return list(itertools.product(*axes))
        low, high = [axis[0] for axis in axes], [axis[-1] for axis in axes]
        inner = qmc.scale(qmc.Sobol(len(axes), rng=5).random(2 * self.scattered), low, high)
        # The two corners make the model's box hold every sample.
        return [tuple(low), tuple(high), *map(tuple, inner.tolist())]


def series(ohms: Array) -> Array:
    return chain(1, ohms / Z0, 0, 1)


def shunt(siemens: Array) -> Array:
    return chain(1, 0, siemens * Z0, 1)


def line(z: Array, y: Array) -> Array:
    """A line whose whole length has the impedance `z` in series and the admittance `y` across. Finite at 0 Hz."""
    angle = np.sqrt(z * y)
    sinh_over_angle = np.sinc(1j * angle / np.pi)
    return chain(np.cosh(angle), z / Z0 * sinh_over_angle, y * Z0 * sinh_over_angle, np.cosh(angle))


def trace(s: Array, mm: float, ohms: float = Z0, ps_per_mm: float = 6.5) -> Array:
    """A board trace, with skin effect and a Debye dielectric."""
    delay, u = ps_per_mm * 1e-12 * mm, s / (2 * np.pi * GHZ)
    return line(s * delay * ohms + mm * (0.005 + 0.02 * np.sqrt(u)), s * delay / ohms * (1 + 0.03 / (1 + u / 5)))


def open_stub(s: Array, mm: float, ohms: float = Z0, ps_per_mm: float = 6.5) -> Array:
    matrix = trace(s, mm, ohms, ps_per_mm)
    return chain(1, 0, matrix[:, 1, 0] / matrix[:, 0, 0], 1)


def pcb_link(s: Array, antipad_um: float) -> Array:
    """Two traces and a via, whose capacitance falls as its antipad grows."""
    pad = shunt(s * 0.12e-12 / np.log(antipad_um / 200))
    return cascade([trace(s, 55, 48), pad, series(s * 0.35e-9), open_stub(s, 1.2, 40), pad, trace(s, 40, 53)])


def inductor(s: Array, side_mm: float) -> Array:
    """A spiral's pi model, with eddy-current loss and a lossy substrate."""
    henry = 2.5e-9 * side_mm**1.3
    winding = 0.6 * side_mm + s * henry + sum(r * side_mm * s / (s + w) for r, w in ((0.8, 4e9), (2.5, 3e10)))
    substrate = 1 / (1 / (s * 90e-15 * side_mm**2) + 1 / (side_mm / 900 + s * 40e-15 * side_mm))
    return cascade([shunt(substrate), series(1 / (1 / winding + s * 25e-15 * side_mm)), shunt(0.9 * substrate)])


def tunable_filter(s: Array, c_pf: float) -> Array:
    """Two coupled tanks, which a varactor tunes by several bandwidths."""
    tank = shunt(s * c_pf * 1e-12 + 1 / (0.15 + s * 2e-9))
    feed, coupling = series(1 / (s * 0.45e-12)), series(1 / (s * 0.12e-12))
    return cascade([feed, tank, coupling, tank, feed])


def notch(s: Array, stub_mm: float, gap_mm: float = 2.0, stub_ohm: float = 60.0) -> Array:
    """Two open stubs on a line."""
    stubs = open_stub(s, stub_mm, stub_ohm), open_stub(s, 0.9 * stub_mm, stub_ohm)
    return cascade([trace(s, 0.5), stubs[0], trace(s, gap_mm), stubs[1], trace(s, 0.5)])


def tuned_ridge(s: Array, a: float, b: float, c: float) -> Array:
    """A matched band-pass at 5 GHz, with a Q of 20 and a peak of 0.999. Each parameter tunes it by its own width."""
    u = s / (2 * np.pi * 5 * GHZ)
    through = 0.999 * u / (u + 20 * u**2 + 20 * np.mean([a, b, c]))
    return through[:, None, None] * np.array([[0, 1], [1, 0]])


def spiral(s: Array, outer_um: float, width_um: float, gap_um: float, metal_um: float) -> Array:
    """A square coil of three turns on silicon, as a pi model. Its inductance is that of current sheets."""
    turns = 3
    ring = turns * width_um + (turns - 1) * gap_um
    side = outer_um - ring
    fill, length = ring / side, 4 * turns * side
    henry = 1.27 * 2e-13 * np.pi * turns**2 * side * (np.log(2.07 / fill) + 0.18 * fill + 0.13 * fill**2)
    ohms = 0.03 * length / (width_um * metal_um) * np.sqrt(1 + s * metal_um**2 / 1e11)
    winding = 1 / (ohms + s * henry) + s * 1.2e-17 * length * metal_um / gap_um
    oxide, silicon = s * 2.5e-18, 5e-8 + s * 5e-19
    substrate = length * width_um * oxide * silicon / (oxide + silicon)
    return cascade([shunt(substrate), series(1 / winding), shunt(substrate)])


def launch(s: Array, pad_ff: float, via_ph: float, stub_mm: float, ohms: float, er: float, length_mm: float) -> Array:
    """From a connector's pad down a via with a stub, and along a trace to another pad."""
    pad, ps_per_mm = shunt(s * pad_ff * 1e-15), np.sqrt(er) / 0.2998
    stub, onward = open_stub(s, stub_mm, 40, ps_per_mm), trace(s, length_mm, ohms, ps_per_mm)
    return cascade([pad, series(s * via_ph * 1e-12), stub, onward, pad])


def bus(lines: int, s: Array, gap_um: float) -> Array:
    """Coupled lines of 20 mm, with the near ends first. Only neighbours couple, so the modes are sines."""
    angles = np.pi * np.arange(1, lines + 1) / (lines + 1)
    modes = np.sqrt(2 / (lines + 1)) * np.sin(np.outer(np.arange(1, lines + 1), angles))
    couplings = 2 * np.cos(angles) * 20 / gap_um
    alone = [cascade([line(1.5 + s * 6.5e-9 * (1 + k), s * 2.6e-12 * (1 - 0.7 * k) + 2e-5)]) for k in couplings]
    return np.einsum("im,mfab,jm->faibj", modes, np.array(alone), modes).reshape(len(s), 2 * lines, 2 * lines)


def package(leads: int, s: Array, pitch_um: float) -> Array:
    """A row of leads that fan out from a die, with a pad at each end. The inner ends come first."""
    place = np.arange(leads)
    mm = 0.8 + 0.5 * np.abs(np.linspace(-1, 1, leads)) + 0.1 * np.sin(2.4 * place)
    apart = np.hypot(pitch_um * (place[:, None] - place), 15)
    # Wires of 15 um radius, 150 um over a plane.
    henries = 1e-10 * np.log1p((300 / apart) ** 2) * np.sqrt(np.outer(mm, mm))
    s = s[:, None, None]
    through = np.linalg.inv(np.diag(mm) * 0.08 * np.sqrt(1 + s / 1.5e9) + s * henries)
    neighbours = np.abs(place[:, None] - place) == 1
    farads = 9e-14 * np.eye(leads) + 2e-12 / pitch_um * (np.diag(neighbours.sum(axis=1)) - neighbours)
    pads = s * farads * (1 + s / 1e8) ** -0.008
    y, one = np.block([[through + pads, -through], [-through, through + pads]]), np.eye(2 * leads)
    return np.linalg.solve(one + Z0 * y, one - Z0 * y)


def island(s: Array, x: float) -> Array:
    """A one-port of 3 poles and degree 2, whose gain is above 1 only within 0.006 of `ISLAND_X`."""
    u, width = s / (2 * np.pi * GHZ), 0.1 * (1 + x)
    height = width + 0.1 * (1 + ISLAND_X) * (ISLAND_GAIN - 1 - 3 * (x - ISLAND_X) ** 2)
    return (height * u / (u**2 + width * u + 1) * (2 - u) / (2 + u))[:, None, None]


_NOTCH_BAND = np.linspace(5, 20, 301) * GHZ

CLOSED_FORMS = {
    "pcb_link": ClosedForm(pcb_link, np.linspace(0.02, 10, 500) * GHZ, {"antipad_um": np.linspace(400, 600, 9)}),
    "inductor": ClosedForm(inductor, np.linspace(0.025, 12, 480) * GHZ, {"side_mm": np.linspace(1, 1.5, 11)}),
    "tunable_filter": ClosedForm(tunable_filter, np.linspace(1, 5, 401) * GHZ, {"c_pf": np.linspace(1, 3, 21)}),
    "wide_notch": ClosedForm(notch, _NOTCH_BAND, {"stub_mm": np.linspace(2.4, 4.4, 21)}),
    "notch_2d": ClosedForm(
        notch, _NOTCH_BAND, {"stub_mm": np.linspace(2.8, 3.6, 9), "gap_mm": np.linspace(1.5, 2.5, 9)}
    ),
    "notch_3d": ClosedForm(
        notch,
        _NOTCH_BAND[::2],
        {"stub_mm": np.linspace(3, 3.3, 7), "gap_mm": np.linspace(1.85, 2.15, 7), "stub_ohm": np.linspace(54, 66, 7)},
    ),
    "tuned_ridge": ClosedForm(
        tuned_ridge, np.linspace(0.1, 10, 300) * GHZ, dict.fromkeys("abc", np.linspace(0.9, 1.1, 7))
    ),
    "spiral_4d": ClosedForm(
        spiral,
        np.linspace(0, 20, 101) * GHZ,
        {"outer_um": (150, 250), "width_um": (6, 12), "gap_um": (2, 4), "metal_um": (2, 3)},
        scattered=128,
    ),
    "launch_6d": ClosedForm(
        launch,
        np.linspace(0, 20, 101) * GHZ,
        {"pad_ff": (80, 120), "via_ph": (200, 300), "stub_mm": (0.4, 0.6)}
        | {"ohms": (45, 55), "er": (3.6, 4), "length_mm": (4.8, 5.2)},
        scattered=256,
    ),
    **{
        f"bus{ports}": ClosedForm(
            partial(bus, ports // 2), np.linspace(0, 10, 201) * GHZ, {"gap_um": np.linspace(150, 250, 9)}
        )
        for ports in (8, 16, 32)
    },
    "island": ClosedForm(island, np.linspace(0.01, 3, 300) * GHZ, {"x": np.linspace(0, 1, 17)}),
}

#: Too large to be written to files for every run.
PACKAGES = {
    "package64": ClosedForm(partial(package, 32), np.linspace(0, 10, 201) * GHZ, {"pitch_um": np.linspace(90, 130, 5)}),
    "package128": ClosedForm(partial(package, 64, pitch_um=110), np.linspace(0, 10, 501) * GHZ, {}),
}
