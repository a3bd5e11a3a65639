"""A cutting-plane method: Algorithm 2 of Grivet-Talocia 2017, with cuts at the peaks that Algorithm 1 finds.

A singular value sigma of H, with the vectors u and v, changes to first order by Re(u^H dH v). So each one near or above
1 gives a linear constraint, and cvxpy solves the quadratic program

    minimize cost(y)    such that sigma + Re(u^H dH(y) v) <= 1 - margin for each cut

The constraints are `normals @ y.ravel() <= limits`, with `normals` of shape (cut, coefficient * entry).
"""

import warnings

import numpy as np

from macromodel.enforcement.cost import Cost, Metric
from macromodel.model.arrays import Array
from macromodel.monitor import Monitor
from macromodel.passivity.sampling import sample_adaptively
from macromodel.passivity.search import Spots

# Cuts approach the bound from outside, so aimed at 1 itself they would never end.
_CUT_MARGIN = 1e-5
_ROUNDS = 20


def cut_until_passive(cost: Cost, monitor: Monitor, *, keep_cuts: bool = True) -> tuple[Array, bool]:
    """The change y, and whether Algorithm 1 finds no violation after it.

    As printed, each round forgets the earlier cuts and measures its cost from the latest model. The gain is convex
    in the numerator, so every cut stays valid: `keep_cuts` keeps them all and measures from the original.
    """
    y = cost.zero()
    normals, limits = np.empty((0, y.size)), np.empty(0)
    for done in range(_ROUNDS):
        rational = cost.changed(y)
        bands = [band for probe in sample_adaptively(rational, monitor) for band in probe.bands]
        if not bands:
            return y, True
        monitor.say(f"enforcing passivity: round {done + 1} of cuts")
        spots = Spots(*(np.array([getattr(band, part) for band in bands]) for part in ("point", "omega", "gain")))
        left, values, right = np.linalg.svd(rational.response(spots.omega[:, None], spots.points)[:, 0])
        spot, which = np.nonzero(values > 1 - _CUT_MARGIN)
        # Equations 32 to 36: the change of a singular value is Re(u^H dH v).
        pairs = np.einsum("ki,kj->kij", left[spot, :, which].conj(), right[spot, which].conj()).reshape(len(spot), -1)
        new = np.einsum("kc,ke->kce", cost.rows(spots)[spot], pairs).real.reshape(len(spot), -1)
        room = 1 - _CUT_MARGIN - values[spot, which]
        if keep_cuts:
            normals, limits = np.vstack([normals, new]), np.append(limits, room + new @ y.ravel())
        step = _cheapest(cost, normals, limits) if keep_cuts else _cheapest(cost, new, room)
        if step is None or monitor.expired:
            break
        y = step if keep_cuts else y + step
    return y, False


def _cheapest(cost: Cost, normals: Array, limits: Array) -> Array | None:
    """Equation 48 in the variable Psi x, scaled for the solver. None if the solver fails."""
    import cvxpy

    shape = cost.zero().shape
    to_y = Metric(np.linalg.inv(np.linalg.cholesky(cost.metric.matrices)).mT, cost.metric.groups)
    to_z = Metric(to_y.matrices.mT, to_y.groups)
    normals = np.array([(to_z @ normal.reshape(shape)).ravel() for normal in normals])
    lengths = np.linalg.norm(normals, axis=1)
    scale = np.max(-limits / lengths)
    # The answer lies in the span of the normals, which is far smaller than the space when ports are many.
    span, reduced = np.linalg.qr(normals.T / lengths)
    z = cvxpy.Variable(span.shape[1])
    problem = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(z)), [reduced.T @ z <= limits / lengths / scale])
    try:
        with warnings.catch_warnings():
            # An inaccurate answer is still a step, and the next round checks it.
            warnings.simplefilter("ignore", UserWarning)
            problem.solve(solver=cvxpy.CLARABEL)
    except cvxpy.SolverError:
        return None
    return None if z.value is None else to_y @ ((span @ z.value).reshape(shape) * scale)
