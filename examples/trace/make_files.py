"""Write the Touchstone files of this folder: a differential pair on FR-4, at five lengths."""

from pathlib import Path

import numpy as np
import skrf

F = np.linspace(0, 8e9, 201)


def mode(length_mm: float, ohms: float, slowness: float) -> np.ndarray:
    """S11 and S21 of one mode, with a pad of 0.15 pF at each end."""
    s = 2j * np.pi * F + 1e-3
    permittivity = 1 + 0.0064 * np.log((s + 6e12) / (s + 6e4))
    series = np.sqrt(16 + 1.2e-7 * s) + s * ohms * slowness
    shunt = s * slowness / ohms * permittivity
    angle, impedance, pad = np.sqrt(series) * np.sqrt(shunt) * length_mm / 1e3, np.sqrt(series / shunt), s * 0.15e-12
    even, odd = (50 * (pad + np.tanh(angle / 2) ** power / impedance) for power in (1, -1))
    even, odd = (1 - even) / (1 + even), (1 - odd) / (1 + odd)
    return np.array([even + odd, even - odd]) / 2


def pair(length_mm: float) -> np.ndarray:
    """Ports 1 and 3 are at the near end, and 2 and 4 at the far end."""
    common, differential = mode(length_mm, 53, 6.3e-9), mode(length_mm, 47, 6.25e-9)
    own, other = (common + differential) / 2, (common - differential) / 2
    entries = np.concatenate([own, other])
    return entries[np.arange(4) ^ np.arange(4)[:, None]].transpose(2, 0, 1)


if __name__ == "__main__":
    for length in range(100, 301, 50):
        network = skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=pair(length), z0=50)
        digits = "{:.6f}"
        file = Path(__file__).with_name(f"pair_length_{length}mm")
        network.write_touchstone(str(file), skrf_comment=False, format_spec_A=digits, format_spec_B=digits)
