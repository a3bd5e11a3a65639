"""Entries of S that were never measured or solved for, and that a file holds only as placeholders."""

from dataclasses import replace

import numpy as np

from macromodel.errors import InputError
from macromodel.model.arrays import Array
from macromodel.model.gain import gain
from macromodel.reading.sample import Sample
from macromodel.reading.text import entry_name, some

# A file in dB cannot hold 0, and has -200 dB or less for it.
_ZERO = 1e-9
# No error of calibration gives 3 dB of gain at this share of the frequencies.
_AMPLIFIER_GAIN = 2**0.5
_AMPLIFIER_SHARE = 0.05
# A solver's port impedances differ this much between the ends of a symmetric part.
_SAME_REFERENCE = 1e-2
# Filling that raises the largest singular value of S by this factor, and above 1, has made up energy.
_MADE_UP_GAIN = 1.05


def noted(sample: Sample) -> Sample:
    """The sample, with a note if a part of its matrix is missing."""
    blank = _placeholders(sample.s)
    # An ideal isolator or amplifier has a column of zeros too, but no reflection at any port.
    if blank.diagonal().all() or not (finding := _finding(blank)):
        return sample
    if obstacle := _obstacle(sample, blank):
        remedy = f"The model will copy these placeholders, and symmetry cannot fill them: {obstacle}"
    else:
        remedy = f"If the part is {_assumption(blank)}, add --fill-symmetric to set {_equations(blank)}"
    return replace(sample, notes=(*sample.notes, f"{finding}. {remedy}"))


def filled(sample: Sample) -> Sample:
    """The sample with S_ij = S_ji where only one of them is given and, in a two-port, S22 = S11 likewise."""
    blank = _placeholders(sample.s)
    if not (blank & ~blank.T).any() and not _finding(blank):
        return replace(sample, notes=(*sample.notes, "no entry is missing, so --fill-symmetric changed nothing"))
    if obstacle := _obstacle(sample, blank):
        raise InputError(f"{sample.name}: --fill-symmetric cannot complete the matrix: {obstacle}, or omit the flag.")
    given = np.where(blank, 0, sample.s)
    s = np.where(blank, given.swapaxes(1, 2), given)
    if _mirrored(blank):
        s[:, 0, 0] = s[:, 1, 1] = given[:, 0, 0] + given[:, 1, 1]
    note = f"--fill-symmetric set {_equations(blank)}, which assumes that the part is {_assumption(blank)}"
    if (peak := gain(s).max()) > _MADE_UP_GAIN * max(1, gain(given).max()):
        note += f". That is in doubt: the filled matrix is active, with a gain of {peak:.3g}"
    return replace(sample, s=s, notes=(*sample.notes, note))


def _placeholders(s: Array) -> Array:
    """Which entries are placeholders at every frequency: shape (port, port)."""
    # Zeros in a file in dB read as 1, and nothing sends all of a wave to each of several ports.
    ones = (s == 1).all(axis=(0, 1)) & (s.shape[1] > 1)
    return np.asarray((np.abs(s) <= _ZERO).all(axis=0) | ones)


def _finding(blank: Array) -> str:
    """What is missing, if the placeholders fill whole columns or one side of the diagonal."""
    ports, idle = len(blank), np.flatnonzero(blank.all(axis=0))
    if len(idle) == ports:
        return ""
    if len(idle) and ports == 2:
        entries = " and ".join(entry_name(row, idle[0]) for row in range(ports))
        return f"half of the matrix is missing: {entries} are written as 0 throughout, as by a one-way analyser"
    if len(idle):
        which = f"{'s' * (len(idle) > 1)} {some(idle + 1, 8)}"
        return f"part of the matrix is missing: S is 0 throughout in column{which}, as if nothing excited port{which}"
    # In a two-port this is how a model of an isolator looks.
    for side, zeros in [("above", blank), ("below", blank.T)] if ports > 2 else []:
        triangle = np.triu_indices(ports, 1)
        if zeros[triangle].all() and not zeros.T[triangle].all():
            return f"half of the matrix is missing: S is 0 throughout {side} its diagonal"
    return ""


def _obstacle(sample: Sample, blank: Array) -> str:
    """Why symmetry cannot give what is missing, and what can."""
    idle = np.flatnonzero(blank.all(axis=0)).tolist()
    if ((np.abs(sample.s) > _AMPLIFIER_GAIN).mean(axis=0) > _AMPLIFIER_SHARE).any():
        return "the part amplifies, so it is not reciprocal. Measure it in both directions"
    if len(idle) and len(blank) > 2:
        unknown = some((entry_name(row, column) for row in idle for column in idle), 4)
        return f"reciprocity does not give {unknown}. Export the data with every port excited"
    if _mirrored(blank) and not np.allclose(sample.z0[:, 0], sample.z0[:, 1], rtol=_SAME_REFERENCE, atol=0):
        return "the ports' references differ, so S22 is not S11. Measure the part in both directions"
    return ""


def _mirrored(blank: Array) -> bool:
    """Whether it is a two-port that was driven from one side only."""
    return len(blank) == 2 and bool(blank.all(axis=0).any())


def _assumption(blank: Array) -> str:
    return "reciprocal and symmetric" if _mirrored(blank) else "reciprocal"


def _equations(blank: Array) -> str:
    equations = [
        f"{entry_name(row, column)} = {entry_name(column, row)}" for row, column in np.argwhere(blank & ~blank.T)
    ]
    if not _mirrored(blank):
        return some(equations)
    return " and ".join([*equations, "S22 = S11" if blank[:, 1].all() else "S11 = S22"])
