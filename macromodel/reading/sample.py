"""What every reader gives back for one network, and the mending that all of them need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from macromodel.errors import InputError
from macromodel.model.arrays import Array
from macromodel.model.units import engineering

# Segments of a measured sweep share their end points, and differ there by noise. More than this is other data.
_REPEAT_DIFFERENCE = 0.02
# 180 dB of gain, and far above light. Only damaged data gets there, and its squares would overflow.
_LARGEST_S = 1e9
_HIGHEST_FREQUENCY = 1e18


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """S-parameters, still in the references of their source."""

    name: str
    #: In Hz.
    f: Array
    #: Shape (frequency, port, port).
    s: Array
    #: Shape (frequency, port); may be complex.
    z0: Array
    #: scikit-rf's name for the definition of the waves, which matters only for complex references.
    waves: str = "power"
    port_names: tuple[str, ...] = ()
    #: For mixed-mode data, what each port is: d1,3 or c1,3 for a pair's modes, and s2 for a single port.
    modes: tuple[str, ...] = ()
    comments: str = ""
    #: The values that the source states, as text, and what to call the place where they stand.
    variables: Mapping[str, str] = field(default_factory=dict)
    origin: str = ""
    #: Worded without the name, so that equal notes from many files can be merged.
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Places:
    """Where each frequency of a sample stands in its source."""

    source: object
    numbers: Sequence[int]
    noun: str = "line"

    def fault(self, record: int, message: str) -> InputError:
        return InputError(f"{self.source}, {self.noun} {self.numbers[record]}: {message}")

    def require(self, good: Array, cause: str) -> None:
        """Refuse the first frequency for which `good` (frequency, ...) is not all true."""
        if not good.all():
            raise self.fault(np.argwhere(~good)[0, 0], f"{cause} Remove it, or export the data again.")


def mended(sample: Sample, places: Places) -> Sample:
    """The sample with finite data at rising frequencies, repeats averaged."""
    f, s, z0 = sample.f, sample.s, sample.z0
    places.require(np.isfinite(s), "this frequency's data holds NaN or infinity.")
    places.require(np.abs(s) < _LARGEST_S, "this frequency's data is far too large for S-parameters.")
    places.require((f >= 0) & (f < _HIGHEST_FREQUENCY), "the frequency is negative or far too high.")
    places.require(np.isfinite(z0) & (z0 != 0) & (z0.real >= 0), "a reference is zero, negative or infinite.")
    _, first, group, counts = np.unique(f, return_index=True, return_inverse=True, return_counts=True)
    notes = ["the frequencies were sorted"] if (np.diff(f) < 0).any() else []
    if len(first) == len(f):
        s = s[first]
    else:
        differs = np.abs(s - s[first[group]]).max(axis=(1, 2)) > _REPEAT_DIFFERENCE
        if differs.any():
            record = int(differs.argmax())
            cause = f"{engineering(f[record], 'Hz')} is also on {places.noun} {places.numbers[first[group[record]]]}"
            raise places.fault(record, f"{cause}, with other data. Keep one sweep in each file.")
        total = np.zeros_like(s[first])
        np.add.at(total, group, s)
        s = total / counts[:, None, None]
        notes.append("repeated frequencies were averaged")
    return replace(sample, f=f[first], s=s, z0=z0[first], notes=(*notes, *sample.notes))
