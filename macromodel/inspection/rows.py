"""Frequency rows that cannot belong to the network: glitches, and placeholders at 0 Hz.

A causal response is analytic, so whatever is true at one row also shows in the rows around it. Even a resonance far
narrower than the step leaves tails of the form 1 / (f - f0) there. A glitch leaves nothing. So a row is wrong if

1. it misses the trend of its neighbours by many times the standard error of that prediction, and
2. the neighbours show no tail that points at it.

The trend is a least-squares polynomial through the neighbours, after each entry's mean delay is taken out. Its degree
is the one with the least standard error. That error comes from the neighbours' own residuals, so noise, ripple, a
step or a coarse grid all raise it, and the row is kept. The tail is one more column in the same fit, and an F test
says whether it is there. A resonance whose tails are lost in the noise cannot be told from a glitch by any test.

Only suspects are tested so: the two end rows, and the places where a high divided difference stands out.

No trend reaches 0 Hz, or a first row far under the second, because any number of corners may lie in between. A 0 Hz
row is wrong only if it is not real, or if it is all zeros and the response is not on its way there.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.chebyshev import chebvander

from macromodel.model.arrays import Array

# A smaller change of S harms no model.
_HARMLESS = 1e-5
# A wrong row misses the trend by this many standard errors, and a suspect by the root of it.
_BREAK = 25.0
# A tail counts if noise alone would show it so clearly with at most this probability, in each of some hundred tries.
_TAIL_CHANCE = 1e-5
# Tails are smaller than the peak by half the bandwidth over the step. No sweep hits a narrower resonance.
_LEAST_TAIL = 1e-6
# A trend is fitted to this many rows, and leaves at least the second number of them to show its error.
_NEIGHBOURS = 20
_SPARE_ROWS = 8
# A longer run of rows is a band of its own, such as one range of an analyser.
_LONGEST_RUN = 3
# At each suspect, the entries that stand out most.
_ENTRIES = 4
# A trend is extrapolated down by this factor in frequency at most.
_REACH = 2.5
# An entry that loses this share of its size over the lowest octave may be on its way to 0.
_FALLING = 0.01
# Solvers leave a smaller imaginary part in a good 0 Hz row.
_NOT_REAL = 1e-3
# Of 0.01 dB or 0.1 degree. Coarser numbers are round by design.
_MOST_ROUNDING = 2e-3


@dataclass(frozen=True)
class WrongRow:
    index: int
    #: In Hz.
    frequency: float
    #: Continues a sentence that starts with the row.
    reason: str


def wrong_rows(f: Array, s: Array) -> list[WrongRow]:
    """The wrong rows of one network, in rising order. `f` is in Hz and rises; `s` has shape (frequency, port, port)."""
    entries, start = s.reshape(len(f), -1), int(f[0] == 0)
    reasons = {
        start + row: f"breaks the trend of its neighbours by {miss:.1e}"
        for row, miss in _glitches(f[start:], entries[start:])
    }
    good = np.delete(np.arange(len(f)), list(reasons))
    if start and len(f) > 1 and (reason := _placeholder(f[good], entries[good])):
        reasons[0] = reason
    return [WrongRow(row, float(f[row]), reason) for row, reason in sorted(reasons.items())]


@dataclass(frozen=True)
class _Trend:
    """What the neighbours of some adjacent rows say about them."""

    #: Shape (row, entry): the distance from the trend, and the standard error of the trend's prediction.
    miss: Array
    error: Array
    #: For each entry: the RMS of the neighbours' residuals, and their tail at the nearest of them, or 0.
    scatter: Array
    tail: Array

    @classmethod
    def at(cls, f: Array, data: Array, rows: Array) -> "_Trend":
        count = min(_NEIGHBOURS, len(f) - len(rows))
        first = min(max(rows[0] - count // 2, 0), len(f) - len(rows) - count)
        near = np.r_[first : rows[0], rows[-1] + 1 : first + count + len(rows)]
        x = _even_scale(f[first : first + count + len(rows)])
        terms = np.arange(1, count - _SPARE_ROWS + 1)
        powers = chebvander(x, len(terms) - 1)
        # The first k columns of q span the polynomials of k terms, so one factorization gives the fits of all degrees.
        q, r = np.linalg.qr(powers[near - first], mode="complete")
        at_rows = np.linalg.solve(r[: len(terms)].T, powers[rows - first].T)
        parts = q.T @ data[near]
        residuals = _left_by(terms, np.abs(parts) ** 2)
        variances = residuals / (count - terms)[:, None]
        errors = np.sqrt(variances[:, None] * (1 + np.cumsum(at_rows**2, axis=0))[..., None])
        best, entries = errors.max(axis=1).argmin(axis=0), np.arange(data.shape[1])
        fitted = np.arange(count)[:, None] <= best
        miss = np.abs(data[rows] - at_rows.T @ (parts * fitted)[: len(terms)])

        # A resonance may be seen through another delay than the rest of its entry, so the tail turns at any rate.
        distances = f[near] - f[rows].mean()
        turning = np.exp(2j * np.pi * np.outer(near, np.arange(count)) / count)
        tails = q.T @ (turning * (np.abs(distances).min() / distances)[:, None])
        sizes = _left_by(terms, np.abs(tails) ** 2)
        explained = (np.abs(_left_by(terms, tails.conj()[..., None] * parts[:, None])) ** 2 / sizes[..., None]).max(
            axis=1
        )
        left, spare = residuals - explained, (count - terms - 1)[:, None]
        # A polynomial of high degree can swallow a tail, so every degree counts at which the fit is then as good.
        tailed = (left < residuals * _TAIL_CHANCE ** (1 / spare)) & (left / spare < 2 * variances[best, entries])
        # What the next term of the polynomial explains better is only more trend.
        tailed &= explained > np.abs(parts[terms]) ** 2
        scatter = np.sqrt(variances[best, entries])
        error = np.maximum(errors[best, :, entries].T, scatter / np.sqrt(sizes[best, 0]))
        return cls(miss, error, scatter, (tailed * np.sqrt(explained / sizes[:, :1])).max(axis=0))

    def broken(self, factor: float) -> Array:
        """Shape (row, entry)."""
        return self.miss > np.maximum(factor * self.error, _HARMLESS)


def _left_by(terms: Array, parts: Array) -> Array:
    """For each number of terms, the sum of the parts that come after them."""
    return np.cumsum(parts[::-1], axis=0)[::-1][terms]


def _rounding(values: Array) -> float:
    """The change of S that one unit of the last printed digit makes, in whichever form the values were printed."""
    size = np.abs(values)
    forms = (
        (values.real, 1.0),
        (values.imag, 1.0),
        (size, 1.0),
        (np.angle(values, deg=True), size.max() * np.pi / 180),
        (20 * np.log10(size[size > 0]), size.max() * np.log(10) / 20),
    )
    steps = [
        unit * effect
        for numbers, effect in forms
        for unit in 10.0 ** -np.arange(1, 6)
        if len(np.unique(units := np.round(numbers / unit))) > 1 and np.abs(numbers / unit - units).max() < 1e-6
    ]
    return max((step for step in steps if step < _MOST_ROUNDING), default=0.0)


def _even_scale(f: Array) -> Array:
    """The frequencies or their logarithms, whichever are more evenly spaced, from -1 to 1."""
    scales = [2 * (x - x[0]) / (x[-1] - x[0]) - 1 for x in (f, np.log(f))]
    return min(scales, key=lambda x: np.diff(x).max())


def _without_delay(f: Array, data: Array) -> Array:
    """Each entry turned back by its mean slope of phase. Wide steps count most, because they need it most."""
    steps = np.diff(f)
    slopes = np.angle(steps @ (data[1:] * data[:-1].conj())) * steps.sum() / (steps @ steps)
    return data * np.exp(-1j * np.outer(f - f[0], slopes))


def _glitches(f: Array, data: Array) -> Iterator[tuple[int, float]]:
    """Rows that break the trend, and by how much."""
    if len(f) < _SPARE_ROWS + 2 * _LONGEST_RUN:
        return
    level = _without_delay(f, data)
    for suspects, entries in _suspects(f, level):
        for row, misses in _confirmed(f, level[:, entries], suspects):
            # Rounding is a staircase. Where its steps nearly keep time with the rows, one row stands out of line.
            around = data[max(row - _NEIGHBOURS // 2, 0) : row + _NEIGHBOURS // 2, entries[misses.argmax()]]
            if misses.max() > 2 * _rounding(around):
                yield row, float(misses.max())


def _confirmed(f: Array, data: Array, rows: Array) -> list[tuple[int, Array]]:
    """Those of the adjacent `rows` that are glitches, each with the miss of every entry that breaks its trend."""
    factor = _BREAK if len(rows) == 1 else np.sqrt(_BREAK)
    # The gap closes in on the rows that miss, because tails are largest right beside them.
    while True:
        trend = _Trend.at(f, data, rows)
        broken = trend.broken(factor)
        missing = rows[broken.any(axis=1)]
        if not len(missing):
            return []
        narrower = np.arange(missing[0], missing[-1] + 1)
        if factor == _BREAK and len(narrower) == len(rows):
            break
        rows, factor = narrower, _BREAK
    # One entry is enough: a narrow filter of high order has tails in its reflection, and hardly any in its transfer.
    tailed = (trend.tail > _LEAST_TAIL * trend.miss.max(axis=0)) & trend.broken(1).any(axis=0)
    if len(rows) > _LONGEST_RUN or tailed.any():
        return []
    return [(int(row), (trend.miss * broken)[row - rows[0]]) for row in missing]


def _roughness(f: Array, data: Array) -> Array:
    """The size of the divided difference over each 2 * _LONGEST_RUN + 1 rows, scaled to pass noise unchanged."""
    width = 2 * _LONGEST_RUN + 1
    x = sliding_window_view(f, width)
    x = (x - x[:, :1]) / (x[:, -1:] - x[:, :1])
    weights = 1 / np.prod(x[:, :, None] - x[:, None] + np.eye(width), axis=2)
    weights /= np.sqrt(np.sum(weights**2, axis=1))[:, None]
    return np.abs(weights[:, None] @ sliding_window_view(data, width, axis=0).swapaxes(1, 2))[:, 0]


def _suspects(f: Array, data: Array) -> Iterator[tuple[Array, Array]]:
    """Runs of rows that may hold a glitch, each with the entries to look at."""
    rough, width = _roughness(f, data), 2 * _LONGEST_RUN + 1
    count = len(rough)
    # From these distances on, a difference is clear of a run of wrong rows at the middle of another.
    padded = np.pad(rough, ((width, width), (0, 0)))
    around = np.maximum(padded[1:], padded[:-1])
    standing = rough / (np.maximum(around[:count], around[-count:]) + _HARMLESS / _BREAK)

    def entries_at(place: int) -> Array:
        return np.argsort(-standing[place])[:_ENTRIES]

    if f[1] < _REACH * f[0]:
        yield np.array([0]), entries_at(0)
    yield np.array([len(f) - 1]), entries_at(-1)
    peaks = (rough * (standing > np.sqrt(_BREAK))).max(axis=1)
    while peaks[place := int(peaks.argmax())]:
        peaks[max(place - width // 2, 0) : place + width // 2 + 1] = 0
        yield np.arange(place + 1, place + width - 1), entries_at(place)


def _placeholder(f: Array, data: Array) -> str | None:
    """Why the first row, at 0 Hz, is not the network's."""
    if np.abs(data[0]).max() < _HARMLESS**2:
        lowest, octave = np.abs(data[[1, min(np.searchsorted(f, 2 * f[1]), len(f) - 1)]])
        falling = lowest < np.maximum((1 - _FALLING) * octave, _HARMLESS)
        return None if falling.all() else "is a placeholder of zeros"
    imaginary = np.abs(data[0].imag)
    if imaginary.max() > _HARMLESS and np.abs(data[0] - data[1]).max() < _HARMLESS**2:
        return "is a copy of the next row"
    if imaginary.max() > _NOT_REAL and len(f) > _SPARE_ROWS + 2:
        noise = _Trend.at(f[1:], _without_delay(f[1:], data[1:, [imaginary.argmax()]]), np.array([0])).scatter
        if imaginary.max() > np.sqrt(_BREAK) * noise[0]:
            return f"is not real: it has an imaginary part of {imaginary.max():.1e}"
    return None
