"""Sparing the worst entries, by one step of iteratively reweighted least squares.

The cost is a sum over the entries, but a model's error is that of the worst. So enforcement is run again with

    price_ij = max((error_ij / largest error)^3, 0.1)

as a factor on each entry's cost. The errors after the first pass are `before`, of shape (port, port).
"""

from dataclasses import replace

import numpy as np

from macromodel.enforcement.flattening import Flattening
from macromodel.model.arrays import Array
from macromodel.model.record import FitRecord
from macromodel.model.samples import Samples
from macromodel.monitor import Monitor

# A second pass is worth its time if the first raised the error by this factor.
_COSTLY = 1.1
# An entry's price is its share of the worst error to this power. The floor keeps the problem well scaled.
_POWER = 3
_LEAST_PRICE = 0.1


def balanced(first: Flattening, own: Samples, record: FitRecord | None, monitor: Monitor) -> Flattening:
    """`first`, which has run, or a second pass with the worst entries priced higher if that does better.

    `own` is the response before either. A user's weights, or any that span decades, already say what matters.
    """
    if record is None or record.weights is not None or first.change.cost.graded or own.ports == 1 or monitor.expired:
        return first

    def errors(flattening: Flattening) -> Array:
        # The change is a least-squares one, so it is nearly orthogonal to the error that was there.
        change = own.rms(own.response(flattening.rational) - own.data)
        return np.hypot(record.errors.absolute, change).max(axis=0)

    before = errors(first)
    if before.max() <= _COSTLY * record.errors.worst:
        return first
    cost = first.change.cost
    prices = np.maximum((before / before.max()) ** _POWER, _LEAST_PRICE)
    if cost.original.reciprocal:
        prices = np.maximum(prices, prices.T)
    second = Flattening(replace(cost, metric=cost.metric.priced(prices.ravel())), record.misfit)
    second.run(monitor)
    return second if not monitor.expired and errors(second).max() < before.max() else first
