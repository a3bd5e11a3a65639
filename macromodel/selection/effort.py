"""A rough forecast of how long a model of some order takes, from counts of floating-point operations.

An iteration is a QR factorization for each response, of about rows * poles^2 + coefficients^3 operations. Judging a fit
decomposes each matrix of the data several times, and enforcement and proof as many for each pole. That costs ports^3.
"""

from macromodel.model.samples import Samples

# What one core of a current desktop sustains on these matrices, per second.
_OPERATIONS = 3e10
_ITERATIONS = 40
# Each parameter multiplies the orders that are tried, the denominator's terms and the decompositions by about this.
_PER_PARAMETER = 4
# But with many of them the basis is sparse, and the search takes fewer, longer steps.
_MOST_GROWTH = 25
# A decomposition costs about this many operations per cube of its size, counting their lower speed.
_DECOMPOSITION = 80
_PER_ROW, _PER_POLE = 15, 300
_MOST_RESPONSES = 16


def seconds_for(samples: Samples, poles: int) -> float:
    """Fit, enforcement and proof together, within a factor of about three."""
    growth = min(_PER_PARAMETER ** samples.points.shape[1], _MOST_GROWTH)
    responses = min(samples.ports**2, _MOST_RESPONSES) + 4
    iteration = 4 * responses * (samples.omega.size * poles**2 + (growth * poles) ** 3)
    decompositions = _PER_ROW * samples.omega.size + _PER_POLE * growth * poles
    return float((growth * _ITERATIONS * iteration + decompositions * _DECOMPOSITION * samples.ports**3) / _OPERATIONS)


def duration(seconds: float) -> str:
    return f"{seconds / 3600:.0f} hours" if seconds > 7200 else f"{max(seconds / 60, 2):.0f} minutes"
