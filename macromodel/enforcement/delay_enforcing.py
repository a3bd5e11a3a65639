"""Making a response with delays passive, by cutting planes. Poles and delays stay.

The gain is convex in the coefficients. At a peak with singular vectors u and v, Re(u^H S v) <= 1 is a linear constraint
that every passive response meets, so cuts are kept from round to round. In the coordinates y of the fit's normal
equations the cheapest change is the shortest y within the cuts, which is found from the dual by non-negative least
squares. Loss keeps a channel far from 1 at most frequencies, so few cuts are needed.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from macromodel.delays.linear import EntryProblem, Normal, Rows
from macromodel.errors import CheckFailed
from macromodel.model.arrays import Array
from macromodel.model.certificate import Certificate
from macromodel.model.delayed import DC_GAP, Delayed
from macromodel.model.model import Model
from macromodel.model.samples import Samples
from macromodel.monitor import Monitor
from macromodel.passivity.checking import CHEAP_SECONDS
from macromodel.passivity.delay_checking import certify_delayed, peaks_of
from macromodel.passivity.search import Spots

_ROUNDS, _SPOTS_PER_ROUND = 40, 60
# The gain is held under 1 by this share of the aim in the band, and by this much above it.
_IN_BAND, _ABOVE = 0.3, 0.005
# DC may move by this share of what its cost alone would allow.
_DC_FREEDOM = 1e-6
# Proofs that may send a peak back to the cuts, of which an undecided one counts as several; and times that everything
# is then scaled down.
_CAREFUL_ATTEMPTS, _UNDECIDED, _SCALING_ATTEMPTS = 16, 4, 5
# A peak that is cut down rises again nearby, so the parameter points of this many rounds' worst peaks are looked at.
_WATCHED = 8


@dataclass(frozen=True, eq=False)
class _Entry:
    """The paths of one entry and, if the response is reciprocal, those of its mirror image in the same order."""

    places: list[tuple[int, int]]
    paths: list[Array]
    normal: Normal

    def normals(self, response: Delayed, spots: Spots, left: Array, right: Array) -> Array:
        """How Re(u^H S v) changes with y, for one u and v at each spot: shape (spot, y)."""
        terms = response.numerator_basis(spots.points)
        share = sum(left[:, row].conj() * right[:, column] for row, column in self.places)
        phases = np.exp(-1j * spots.omega[:, None] * (terms @ response.delays[:, self.paths[0]]))
        functions = (np.asarray(share)[:, None] * phases)[..., None] * response.basis.on_axis(spots.omega)[:, None, 1:]
        return self._keeping_dc(
            self.normal.to_y((functions.real[..., None] * terms[:, None, None]).reshape(len(terms), -1).T)
        ).T

    def change(self, y: Array) -> Array:
        """Shape (term, pole, path)."""
        coefficients = self.normal.from_y(self._keeping_dc(y))
        return coefficients.reshape(len(self.paths[0]), -1, coefficients.shape[1]).T

    def _keeping_dc(self, y: Array) -> Array:
        directions = self.normal.dc_directions
        return y - (1 - _DC_FREEDOM) * directions @ (directions.T @ y)


class _Cuts:
    def __init__(self, original: Delayed, own: Samples, aim: float) -> None:
        self.response = self._original = original
        self._entries = _entries(original, own, aim)
        self._normals, self._room = np.empty((0, sum(len(e.normal.dc_directions) for e in self._entries))), np.empty(0)
        self._random = np.random.default_rng(1)
        self._watched: deque[Array] = deque(maxlen=_WATCHED * bool(original.dimensions))
        lowest, gap = own.omega[own.omega > 0].min(), _IN_BAND * min(aim, _ABOVE)
        # A passive gain is even in frequency, so the gap can only open as a parabola.
        omega = np.append(lowest * np.linspace(0, 1, 20), [1, 1.1])
        gaps = np.append(DC_GAP + gap * np.linspace(0, 1, 20) ** 2, [DC_GAP + gap, _ABOVE])
        #: Frequencies, and the gain that is aimed at there.
        self._ceiling = np.array([omega, 1 - gaps])

    def run(self, monitor: Monitor, also: Spots | None = None) -> None:
        for _ in range(_ROUNDS if self._entries else 0):
            peaks = peaks_of(self.response, self._random, self._ceiling, self._watched)
            peaks, also = peaks if also is None else also + peaks, None
            over = peaks[2 * peaks.gain > 1 + np.interp(peaks.omega, *self._ceiling)]
            if not len(over) or monitor.expired:
                return
            monitor.say(f"enforcing passivity: largest gain {over.gain.max():.7f}")
            self._watched.append(over.points[0])
            self._add(over[:_SPOTS_PER_ROUND])
            self._solve()

    def _add(self, spots: Spots) -> None:
        level = np.interp(spots.omega, *self._ceiling)
        now, before = (r.response(spots.omega[:, None], spots.points)[:, 0] for r in (self.response, self._original))
        u, sigma, vh = np.linalg.svd(now)
        spot, index = np.nonzero(sigma > level[:, None])
        left, right = u[spot, :, index], vh[spot, index].conj()
        normals = np.hstack([entry.normals(self._original, spots[spot], left, right) for entry in self._entries])
        room = level[spot] - np.einsum("ki,kij,kj->k", left.conj(), before[spot], right).real
        lengths = np.linalg.norm(normals, axis=1) + np.finfo(float).tiny
        self._normals = np.vstack([self._normals, normals / lengths[:, None]])
        self._room = np.append(self._room, room / lengths)

    def _solve(self) -> None:
        factor = cholesky(self._normals @ self._normals.T + 1e-11 * np.eye(len(self._room)))
        target = -solve_triangular(factor, self._room, trans="T")
        scale = np.abs(target).max()
        multipliers = scale * nnls(factor, target / scale, maxiter=50 * len(target))[0]
        y, numerator = -multipliers @ self._normals, self._original.numerator.copy()
        sizes = np.cumsum([len(entry.normal.dc_directions) for entry in self._entries])
        for entry, part in zip(self._entries, np.split(y, sizes[:-1]), strict=True):
            change = entry.change(part)
            for paths in entry.paths:
                numerator[:, 1:, paths] += change
        self.response = self._original.with_numerator(numerator)
        # An old cut that does not pull only slows the next round.
        kept = (multipliers > 0) | (np.arange(len(multipliers)) >= len(multipliers) - 4 * _SPOTS_PER_ROUND)
        self._normals, self._room = self._normals[kept], self._room[kept]


def enforce_delayed(model: Model, own: Samples, aim: float, monitor: Monitor) -> tuple[Delayed, Certificate]:
    """`own` is the model's response where it was fitted, with weights, and `aim` the error that it may have."""
    assert isinstance(model.rational, Delayed)
    cuts, witnesses, room = _Cuts(model.rational, own, aim), None, DC_GAP
    response, cutting, scaling = cuts.response, _CAREFUL_ATTEMPTS, _SCALING_ATTEMPTS
    while scaling:
        if cutting:
            cuts.run(monitor, witnesses)
            response = cuts.response
        certificate, witnesses = certify_delayed(
            replace(model, rational=response), monitor, CHEAP_SECONDS, CHEAP_SECONDS
        )
        if certificate.proved:
            return response, certificate
        if monitor.expired:
            break
        # A proof that gives up is slow, and leaves no peak to cut.
        cutting = max(cutting - (1 if certificate.verdict == "refuted" else _UNDECIDED), 0)
        if not cutting:
            room, scaling = min(10 * room, _ABOVE), scaling - 1
            response = response.with_numerator(response.numerator * (1 - room) / max(witnesses.gain.max(), 1))
    raise CheckFailed(f"passivity could not be proved ({certificate}). Allow more time, or fit a narrower band.")


def _entries(response: Delayed, own: Samples, aim: float) -> list[_Entry]:
    if not response.basis.order:
        return []
    rows, terms = Rows(response.basis, own.omega, aim), response.numerator_basis(own.points)
    weights = np.broadcast_to(own.weights, own.data.shape) / np.sqrt(len(own) * own.counts)[:, None, None, None]
    pinned, degrees = own.dc is not None or not own.omega[:, 0].any(), response.numerator_basis.term_degrees.sum(axis=1)
    entries = []
    for row, column in np.unique(response.entries, axis=0).tolist():
        if row <= column or not response.reciprocal:
            places = sorted({(row, column), (column, row)}) if response.reciprocal else [(row, column)]
            paths = [np.flatnonzero((response.entries == place).all(axis=1)) for place in places]
            paths = [own_paths[np.lexsort(response.delays[:, own_paths])] for own_paths in paths]
            gram = EntryProblem(rows, weights[..., row, column]).gram((terms @ response.delays[:, paths[0]]).T)
            entries.append(_Entry(places, paths, Normal(rows, gram, terms, degrees, pin_dc=pinned)))
    return entries
