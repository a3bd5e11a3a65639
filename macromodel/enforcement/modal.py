"""The cost of a change by what a circuit would make of it, mode by mode.

One weight for a whole matrix must suit the mode of least loss, such as a coil's common mode. It then overprices the
other modes, and in the same measure at every frequency. Here each row of the data has its own quadratic form in the
entries, which couples them, so the cost is one matrix over all unknowns:

    cost = mean over samples and frequencies of  dh^H W dh,    dh = the change of the distinct entries of H

W is `form` (sample, frequency, entry, entry), which `Aim.form` gives. It is generalized least squares, reduced by the
same two-stage QR factorization as the fit (`fitting/projection.py`).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from macromodel.enforcement.cost import Cost, Metric
from macromodel.fitting.aim import Aim
from macromodel.fitting.kronecker import row_kronecker
from macromodel.fitting.projection import orthonormalize
from macromodel.model.arrays import Array


@dataclass(frozen=True, eq=False)
class CoupledCost:
    """Quadratic forms in the unknowns `(entries @ y.T).ravel()`, with and without the 0 Hz rows."""

    whole: Array
    in_band: Array

    @classmethod
    def of(cls, cost: Cost, entries: Array, aim: Aim | None) -> "CoupledCost":
        """`entries` has orthonormal rows that take the unknowns to the matrix entries."""

        def blocks(metric: Metric) -> Array:
            return block_diag(*metric.matrices[metric.groups[entries.argmax(axis=1)]])

        whole, in_band = blocks(cost.metric), blocks(cost.band_metric)
        if aim is None or aim.allowance is None or aim.allowance.modes is None:
            return cls(whole, in_band)
        modal = _by_mode(cost, entries, aim) + blocks(cost.outside)
        return cls(modal + (whole - in_band), modal)


def _by_mode(cost: Cost, entries: Array, aim: Aim) -> Array:
    rational, samples = cost.original, aim.samples
    form = aim.form(entries) * ((samples.omega > 0) / (len(samples) * samples.counts[:, None]))[..., None, None]
    functions = rational.basis.on_axis(samples.omega)
    functions /= functions @ rational.denominator_at(samples.points)[..., None]
    # Each sample's rows are made orthonormal first, since the product of the functions themselves loses their digits.
    size = np.sqrt(np.trace(form, axis1=2, axis2=3).real)
    q, r = orthonormalize(np.ascontiguousarray((functions * size[..., None]).swapaxes(1, 2)))
    form /= np.where(size > 0, size, 1)[..., None, None] ** 2
    directions = row_kronecker(r, rational.numerator_basis(samples.points)) @ cost.to_change
    count, coefficients = len(entries), directions.shape[1]
    result = np.empty((count, coefficients, count, coefficients))
    for e, f in zip(*np.triu_indices(count), strict=True):
        reduced = ((q.conj() * form[:, None, :, e, f]) @ q.mT).real
        result[e, :, f] = directions.T @ (reduced @ directions.reshape(*r.shape[:2], -1)).reshape(directions.shape)
        result[f, :, e] = result[e, :, f].T
    return result.reshape(count * coefficients, -1)
