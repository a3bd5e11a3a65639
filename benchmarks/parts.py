"""Seeded random parts whose worth an absolute error of S does not show: milliohms, high Q, AC coupling and gain.

Each is a small causal circuit, solved by nodal analysis. They owe nothing to the package.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import skrf

from benchmarks.circuits import Array, Case

Z0 = 50.0
TURN = 2 * np.pi
#: Nodes count from 1, and the first ones are the ports.
GROUND = 0
# A careful export: S moves by no more than this from row to row, and from sample to sample.
_ROW_STEP = 0.15
_SAMPLE_STEP = 0.25
_MOST_ROWS = 1601
# A reactance shows in the data if doubling it moves S by this many times the noise.
_SHOWN = 10.0


@dataclass(frozen=True)
class Branch:
    """The current from one node to another, per volt between the same two nodes or those of `control`."""

    nodes: tuple[int, int]
    admittance: Array | float
    control: tuple[int, int] | None = None
    #: Whether DC can be told only from this branch's reactance at the lowest frequency.
    decides_dc: bool = False


@dataclass(frozen=True)
class Design:
    ports: int
    #: In Hz.
    band: tuple[float, float]
    #: At s in rad/s, and a factor near 1 on the value that may be swept.
    branches: Callable[[Array, float], list[Branch]]
    #: The most noise with which such a part is still worth measuring.
    most_noise: float = 1e-3
    active: bool = False
    #: False if the band lies above the corners that tell what happens at DC.
    reaches_dc: bool = True

    def response(self, f: Array, factor: float) -> Array:
        return solve(self.branches(1j * TURN * f, factor), self.ports, len(f))


@dataclass(frozen=True)
class Part(Case):
    active: bool
    #: Whether the data shows which paths are open at DC and which conduct.
    shows_dc: bool


def solve(branches: Sequence[Branch], ports: int, count: int) -> Array:
    """S at `count` frequencies."""
    size = 1 + max(max(branch.nodes) for branch in branches)
    nodal, unit = np.zeros((count, size, size), complex), np.eye(size)
    for branch in branches:
        (a, b), (c, d) = branch.nodes, branch.control or branch.nodes
        nodal += np.multiply.outer(Z0 * branch.admittance, np.outer(unit[a] - unit[b], unit[c] - unit[d]))
    loaded = nodal[:, 1:, 1:] + np.diag(np.arange(size - 1) < ports)
    return 2 * np.linalg.inv(loaded)[:, :ports, :ports] - np.eye(ports)


def draw(rng: np.random.Generator, low: float, high: float) -> float:
    """Evenly on a logarithmic scale."""
    return float(low * (high / low) ** rng.random())


def conductor(s: Array, ohms: float, skin_hz: float) -> Array:
    """An impedance that grows with the root of frequency above `skin_hz`."""
    return ohms * np.sqrt(1 + s / (TURN * skin_hz))


def dielectric(s: Array, farads: float, tangent: float) -> Array:
    """An admittance with a constant loss tangent above 10 Hz (the Cole-Davidson law)."""
    return s * farads * (1 + s / (TURN * 10)) ** (-2 * tangent / np.pi)


def in_series(admittance: Array, impedance: Array | float) -> Array:
    return admittance / (1 + admittance * impedance)


def pads(s: Array, farads: float, ports: int) -> list[Branch]:
    return [Branch((port + 1, GROUND), dielectric(s, farads, 0.005)) for port in range(ports)]


def mounting(rng: np.random.Generator) -> tuple[int, tuple[int, int]]:
    """The ports and nodes of a two-terminal part: across one port, or between two."""
    return (1, (1, GROUND)) if rng.random() < 0.3 else (2, (1, 2))


def power_network(rng: np.random.Generator) -> Design:
    """A regulator at port 1, and banks of capacitors along a plane that joins the ports."""
    ports, banks = int(rng.integers(1, 4)), int(rng.integers(2, 5))
    source_ohms, source_henries = draw(rng, 5e-4, 5e-3), draw(rng, 3e-9, 1e-7)
    plane_ohms, plane_henries = draw(rng, 3e-4, 3e-3), draw(rng, 3e-11, 3e-10)
    farads = draw(rng, 1e-4, 2e-3) / np.cumprod([1, *rng.uniform(8, 40, banks - 1)])
    henries = draw(rng, 5e-10, 3e-9) / np.cumprod([1, *rng.uniform(1.5, 4, banks - 1)])
    ohms = np.maximum(np.sqrt(henries / farads) / rng.uniform(0.5, 8, banks), 1e-3)
    swept = rng.integers(banks)

    def branches(s: Array, factor: float) -> list[Branch]:
        found = [Branch((1, GROUND), 1 / (source_ohms + s * source_henries))]
        plane = 1 / (conductor(s, plane_ohms, 1e7) + s * plane_henries)
        found += [Branch((port, port + 1), plane) for port in range(1, ports)]
        for k in range(banks):
            bank = in_series(s * farads[k] * (factor if k == swept else 1), ohms[k] + s * henries[k])
            found.append(Branch((1 + k * ports // banks, GROUND), bank))
        return found

    return Design(ports, (draw(rng, 1e2, 3e3), draw(rng, 1e8, 1e9)), branches, most_noise=3e-6)


def shunt(rng: np.random.Generator) -> Design:
    """A resistor for sensing current, from the middle of a short line to ground."""
    ohms, henries, skin_hz = draw(rng, 5e-4, 5e-2), draw(rng, 1e-10, 3e-9), draw(rng, 1e6, 3e7)
    lead_ohms, lead_henries = draw(rng, 5e-4, 5e-3), draw(rng, 1e-10, 1e-9)

    def branches(s: Array, factor: float) -> list[Branch]:
        lead = 1 / (lead_ohms + s * lead_henries)
        element = 1 / (conductor(s, ohms * factor, skin_hz) + s * henries)
        return [Branch((1, 3), lead), Branch((2, 3), lead), Branch((3, GROUND), element)]

    return Design(2, (draw(rng, 1e3, 1e5), draw(rng, 5e7, 5e8)), branches, most_noise=ohms / 500)


def large_capacitor(rng: np.random.Generator) -> Design:
    ports, nodes = mounting(rng)
    farads, henries = draw(rng, 1e-6, 5e-4), draw(rng, 2e-10, 3e-9)
    ohms, tangent = draw(rng, 1e-3, 2e-2), draw(rng, 3e-3, 4e-2)
    corner = min(1 / np.sqrt(henries * farads), 1 / (ohms * farads)) / TURN

    def branches(s: Array, factor: float) -> list[Branch]:
        body = in_series(dielectric(s, farads * factor, tangent), conductor(s, ohms, 1e7) + s * henries)
        return [Branch(nodes, body, decides_dc=True)]

    return Design(ports, (corner / draw(rng, 30, 300), draw(rng, 5e7, 1e9)), branches, most_noise=ohms / 500)


def coil(rng: np.random.Generator) -> Design:
    ports, nodes = mounting(rng)
    henries, quality = draw(rng, 2e-9, 2e-6), draw(rng, 40, 400)
    farads = draw(rng, 3e-14, 1e-13) * (henries / 2e-9) ** 0.3
    top = min(rng.uniform(0.3, 1.5) / (TURN * np.sqrt(henries * farads)), 2e10)
    skin_hz, pad = top / draw(rng, 100, 3000), farads * rng.uniform(0.1, 1)
    # The wire alone gives that Q at a third of the band.
    ohms = TURN * top / 3 * henries / quality / conductor(1j * TURN * top / 3, 1, skin_hz).real

    def branches(s: Array, factor: float) -> list[Branch]:
        wire = 1 / (factor * (conductor(s, ohms, skin_hz) + s * henries))
        return [Branch(nodes, wire, decides_dc=True), Branch(nodes, dielectric(s, farads, 1e-3)), *pads(s, pad, ports)]

    return Design(ports, (top / draw(rng, 50, 1000), top), branches, most_noise=1e-4)


def capacitor(rng: np.random.Generator) -> Design:
    ports, nodes = mounting(rng)
    farads, henries, pad = draw(rng, 5e-13, 2e-10), draw(rng, 1.5e-10, 8e-10), draw(rng, 1e-14, 8e-14)
    ohms, tangent = draw(rng, 0.02, 0.2), draw(rng, 1e-4, 2e-3)
    top = rng.uniform(0.5, 3) / (TURN * np.sqrt(henries * farads))

    def branches(s: Array, factor: float) -> list[Branch]:
        body = in_series(dielectric(s, farads * factor, tangent), conductor(s, ohms, 2e8) + s * henries)
        return [Branch(nodes, body, decides_dc=True), *pads(s, pad, ports)]

    return Design(ports, (top / draw(rng, 30, 300), top), branches, most_noise=1e-4)


def crystal(rng: np.random.Generator) -> Design:
    """The Butterworth-Van Dyke circuit, from under its series resonance to above its parallel one."""
    ports, nodes = mounting(rng)
    centre, ohms, holder = draw(rng, 8e6, 8e7), draw(rng, 10, 80), draw(rng, 2e-12, 7e-12)
    ratio = draw(rng, 200, 600)
    reactance = ratio / (TURN * centre * holder)
    reach = max(0.5 / ratio, 3 * (ohms + 2 * Z0) / reactance)

    def branches(s: Array, factor: float) -> list[Branch]:
        detuned = s / (TURN * centre)
        motion = in_series(detuned / reactance, ohms * factor + detuned * reactance)
        return [Branch(nodes, motion), Branch(nodes, s * holder, decides_dc=True)]

    return Design(ports, (centre * (1 - 0.4 * reach), centre * (1 + 1.4 * reach)), branches, most_noise=3e-4)


def resonator(rng: np.random.Generator) -> Design:
    """A tank with a small capacitor to each port, over some of its bandwidths."""
    ports, centre = int(rng.integers(1, 3)), draw(rng, 5e7, 1e10)
    reactance, unloaded = draw(rng, 20, 150), draw(rng, 150, 1000)
    external = unloaded / draw(rng, 0.5, 8)
    total = 1 / (TURN * centre * reactance)
    coupling, width = 1 / (TURN * centre * np.sqrt(external * reactance * Z0)), 1 / unloaded + ports / external
    ohms = 0.7 * reactance / unloaded / conductor(1j, 1, 1e-3 / TURN).real

    def branches(s: Array, factor: float) -> list[Branch]:
        tank = dielectric(s, (total - ports * coupling) * (1 + 2 * width * (factor - 1)), 0.3 / unloaded)
        wire = 1 / (conductor(s, ohms, centre / 1e3) + s * reactance / (TURN * centre))
        taps = [Branch((port + 1, ports + 1), s * coupling) for port in range(ports)]
        return [Branch((ports + 1, GROUND), tank + wire), *taps]

    reach = 1 + width * rng.uniform(5, 12)
    return Design(ports, (centre / reach, centre * reach), branches, reaches_dc=False)


def dc_block(rng: np.random.Generator) -> Design:
    farads, henries, pad = draw(rng, 1e-10, 2e-7), draw(rng, 1e-10, 6e-10), draw(rng, 2e-14, 1.5e-13)
    ohms, tangent = draw(rng, 0.01, 0.2), draw(rng, 1e-3, 2e-2)
    start = min(1 / np.sqrt(henries * farads), 1 / (ohms * farads)) / TURN / draw(rng, 4, 40)

    def branches(s: Array, factor: float) -> list[Branch]:
        body = in_series(dielectric(s, farads * factor, tangent), conductor(s, ohms, 1e8) + s * henries)
        return [Branch((1, 2), body, decides_dc=True), *pads(s, pad, 2)]

    return Design(2, (start, min(start * draw(rng, 200, 2000), 2e10)), branches, most_noise=3e-4)


def bias_tee(rng: np.random.Generator) -> Design:
    """Port 1 takes the signal, port 2 the device and port 3 the supply."""
    corner = draw(rng, 1e5, 2e7)
    farads, henries = rng.uniform(0.5, 2) / (TURN * corner * Z0), rng.uniform(0.5, 2) * Z0 / (TURN * corner)
    wire_ohms, core_ohms, winding = draw(rng, 0.1, 2), draw(rng, 2e3, 1e4), draw(rng, 5e-14, 2e-13)
    bypass, esr, esl = farads * draw(rng, 0.2, 3), draw(rng, 0.03, 0.3), draw(rng, 2e-10, 6e-10)

    def branches(s: Array, factor: float) -> list[Branch]:
        choke = 1 / (conductor(s, wire_ohms, 2e7) + 1 / (1 / core_ohms + s * winding + 1 / (s * henries + 1e-3)))
        return [
            Branch((1, 2), in_series(dielectric(s, farads * factor, 5e-3), esr + s * esl), decides_dc=True),
            Branch((2, 3), choke, decides_dc=True),
            Branch((3, GROUND), in_series(s * bypass, esr + s * esl), decides_dc=True),
        ]

    start = corner * draw(rng, 0.2, 4)
    return Design(3, (start, min(start * draw(rng, 200, 2000), 1e10)), branches, most_noise=3e-4)


def transformer(rng: np.random.Generator) -> Design:
    """With both windings grounded, or with a port at each of their four ends."""
    ports = int(rng.choice([2, 4]))
    windings = ((1, GROUND), (2, GROUND)) if ports == 2 else ((1, 3), (2, 4))
    henries, turns, leakage = draw(rng, 1e-6, 2e-4), rng.choice([1, 1.4, 2]), draw(rng, 5e-4, 1e-2)
    ohms, core_ohms, stray = draw(rng, 0.05, 1), draw(rng, 1e3, 1e4), draw(rng, 3e-13, 3e-12)
    corner = Z0 / (2 * TURN * henries)

    def branches(s: Array, factor: float) -> list[Branch]:
        core = in_series(s * henries * factor, 1 / core_ohms)
        own = conductor(s, ohms, 5e6) + s * henries * leakage
        ideal = np.array([[1, turns], [turns, turns**2]])
        y = np.linalg.inv(np.multiply.outer(core, ideal) + np.multiply.outer(own, np.diag(np.diag(ideal))))
        found = [Branch(windings[i], y[:, i, j], windings[j]) for i, j in np.ndindex(2, 2)]
        across = [Branch((end, end + 1), s * stray, decides_dc=ports == 4) for end in range(1, ports, 2)]
        return [*found, *across, *pads(s, stray / 3, ports)]

    band = corner * draw(rng, 0.1, 2), min(corner / leakage * draw(rng, 0.5, 4), 3e9)
    return Design(ports, band, branches, most_noise=1e-4)


def gain_block(rng: np.random.Generator) -> Design:
    """Stages of 15 to 60 dB in all, whose gain saturates with the bias."""
    gain, top = 10 ** (rng.uniform(15, 60) / 20), draw(rng, 5e8, 2e10)
    corners = TURN * top * rng.uniform(0.4, 2, rng.integers(1, 5))
    coupling = TURN * top / draw(rng, 50, 500) * (rng.random() < 0.5)
    ohms, farads = Z0 * rng.uniform(0.6, 1.6, 2), rng.uniform(0.1, 0.8, 2) / (TURN * top * Z0)
    feedback = draw(rng, 0.01, 0.2) / (gain * TURN * top * Z0)

    def branches(s: Array, factor: float) -> list[Branch]:
        forward = 2 * gain / Z0 * 2 * factor / (1 + factor) / np.prod(1 + s[:, None] / corners, axis=1)
        forward = forward * s / (s + coupling) if coupling else forward
        ends = [Branch((k + 1, GROUND), 1 / ohms[k] + s * farads[k]) for k in range(2)]
        return [*ends, Branch((2, GROUND), forward, (1, GROUND)), Branch((1, 2), s * feedback)]

    return Design(2, (top / draw(rng, 20, 300), top), branches, active=True)


def transistor(rng: np.random.Generator) -> Design:
    """A hybrid-pi circuit in its package, with the inner base, collector and emitter at nodes 3, 4 and 5."""
    siemens, beta, transit = draw(rng, 0.08, 1), draw(rng, 60, 250), draw(rng, 2e-12, 2e-11)
    junction, miller, output_ohms = draw(rng, 2e-13, 2e-12), draw(rng, 3e-14, 3e-13), draw(rng, 500, 3000)
    base_ohms, emitter_ohms, bond = draw(rng, 2, 20), draw(rng, 0.2, 2), draw(rng, 2e-10, 1e-9)

    def branches(s: Array, factor: float) -> list[Branch]:
        gm = siemens * factor
        return [
            Branch((1, 3), 1 / (base_ohms + s * bond)),
            Branch((2, 4), 1 / (2 + s * bond)),
            Branch((5, GROUND), 1 / (emitter_ohms + s * bond / 8)),
            Branch((3, 5), gm / beta + s * (junction + gm * transit)),
            Branch((3, 4), s * miller),
            Branch((4, 5), factor / output_ohms + s * miller),
            Branch((4, 5), gm / (1 + s * transit / 4), (3, 5)),
        ]

    top = rng.uniform(0.1, 0.4) / (TURN * transit)
    return Design(2, (top / draw(rng, 30, 300), top), branches, active=True)


FAMILIES = (
    *(power_network, shunt, large_capacitor),
    *(coil, capacitor, crystal, resonator),
    *(dc_block, bias_tee, transformer),
    *(gain_block, transistor),
)


def largest_step(s: Array) -> float:
    """Along the first axis. An entry with gain is compared with its own size."""
    return float((np.abs(np.diff(s, axis=0)) / np.maximum(np.abs(s[1:]), 1)).max())


def resolving_grid(design: Design, rows: int, linear: bool) -> tuple[Array, str]:
    """The grid that was asked for, made finer or logarithmic until it follows the response."""
    low, high = design.band
    # A linear grid must not leap over more than an octave at its start.
    count = max(rows, int(np.ceil(high / low))) if linear else rows
    while count <= _MOST_ROWS or not linear:
        f = np.linspace(low, high, count) if linear else np.geomspace(low, high, count)
        if largest_step(design.response(f, 1.0)) <= _ROW_STEP:
            return f, "linear" if linear else "logarithmic"
        count = count * 3 // 2
    return resolving_grid(design, rows, linear=False)


def resolving_factors(design: Design, f: Array, count: int, span: float) -> Array:
    """Values of the swept factor, over a range narrow enough for `count` samples to follow the response."""
    while True:
        factors = np.linspace(1 - span, 1 + span, count)
        if largest_step(np.array([design.response(f, factor) for factor in factors])) <= _SAMPLE_STEP:
            return factors
        span *= 0.8


def dc_signature(design: Design, factor: float) -> float:
    """The least change of the first row of S when a reactance that decides DC is doubled."""
    f = np.array(design.band[:1])
    branches, changes = design.branches(1j * TURN * f, factor), [np.inf]
    for k, branch in enumerate(branches):
        if branch.decides_dc:
            z = 1 / branch.admittance
            other = [*branches[:k], replace(branch, admittance=1 / (z + 1j * z.imag)), *branches[k + 1 :]]
            changes.append(np.abs(solve(other, design.ports, 1) - design.response(f, factor)).max())
    return min(changes)


def random_part(seed: int) -> Part:
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    design = family(rng)
    f, grid = resolving_grid(design, int(rng.integers(150, 500)), linear=rng.random() < 0.75)
    # Only a sweep that starts low comes with a 0 Hz row.
    if rng.random() < 0.2 and f[-1] > 10 * f[0]:
        f, grid = np.append(0, f), f"{grid} with 0 Hz"
    noise = design.most_noise * draw(rng, 0.03, 1) if rng.random() < 0.35 else 0.0
    swept = rng.random() < 1 / 3
    factors = resolving_factors(design, f, int(rng.integers(5, 12)), rng.uniform(0.15, 0.6)) if swept else np.ones(1)

    def truth(f_hz: Array, values: Array) -> Array:
        return design.response(f_hz, values[0] if swept else 1.0)

    networks = []
    for factor in factors:
        s = design.response(f, factor)
        s = s + noise * (rng.normal(size=(*s.shape, 2)) @ [1, 1j]) / np.sqrt(2)
        networks.append(skrf.Network(frequency=skrf.Frequency.from_f(f, unit="Hz"), s=s, z0=Z0))
    shown = design.reaches_dc and min(dc_signature(design, factor) for factor in factors) > _SHOWN * noise
    title = f"{family.__name__}, {design.ports} ports, {len(factors)} samples, {grid}, noise {noise:.0e}"
    parameters = {"a": factors} if swept else {}
    return Part(title, networks, parameters, noise, truth, design.active, not design.active and (shown or f[0] == 0))
