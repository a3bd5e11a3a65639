"""What the data can support, shown by fits of one sample alone.

Differences of neighbours give the noise, but take the resonances on a coarse grid for noise too, which a fit follows.
And they see only white noise. Drift, ripple and a lack of causality are smooth, and show as what no
number of poles takes away. Weights that asked for less than that would only spoil the rest of the fit.
"""

from dataclasses import replace

import numpy as np

from macromodel.inspection.noise import residual_floor
from macromodel.model.floor import Floor
from macromodel.model.record import DcOrigin
from macromodel.selection.initial_fits import InitialFit, InitialFits

_ROUNDS = 2
# What this many more poles divide by this factor was not noise.
_MORE_POLES, _NOT_NOISE = 6, 3.0
# What a fit cannot follow is not causal, and making that fit passive costs about as much again.
_WITH_PASSIVITY = 2.0
# Factors on the error in the band, past the aim, by which a value at DC shows that it is not the data's own.
_NO_COST, _SMALL_COST = 1.1, 2.5


def supported(first: InitialFits, dc: DcOrigin) -> InitialFits:
    """`first`, or fits with the floor raised to the data's scatter, and without a DC that the data contradicts."""
    first = _with_true_noise(first)
    task = first.task
    optional_dc = task.samples.dc is not None and dc != "stated"
    if (task.floor is None and not optional_dc) or first.pinned.error <= task.enough or task.monitor.expired:
        return first
    free = _with_scatter(first if task.samples.dc is None else first.for_task(task.without_dc()))
    if task.samples.dc is None:
        return free
    pinned = first
    if free.task.floor is not task.floor:
        pinned = first.for_task(replace(task, floor=free.task.floor))
        if dc != "assumed":
            # Data that is not causal has no DC that suits all its rows, and many poles would only hide that.
            order = min(free.reaching(task.enough).order + _MORE_POLES, first.most)
            pinned = _allowing(pinned, pinned.with_order(order))
    return free if optional_dc and _contradicted(pinned, free, dc) else pinned


def _contradicted(pinned: InitialFits, free: InitialFits, dc: DcOrigin) -> bool:
    """An assumed DC may cost little in a circuit, and one that the trend shows more. Neither may cost RMS."""
    task = pinned.task
    if pinned.pinned.error <= max(task.enough, _NO_COST * free.pinned.error):
        return False
    if task.floor is None or (
        dc == "assumed" and pinned.pinned.error > _SMALL_COST * max(task.enough, free.pinned.error)
    ):
        return True
    one, usable = task.samples[[task.central]], task.usable[[task.central]]
    held, loose = (one.response(fits.pinned.fit.rational) for fits in (pinned, free))
    return usable.ratio(held) > 1 or one.weighted_error(held) > max(task.enough, _NO_COST * one.weighted_error(loose))


def _with_true_noise(fits: InitialFits) -> InitialFits:
    """With the floor lowered wherever a somewhat larger fit leaves far less."""
    for _ in range(_ROUNDS):
        task = fits.task
        if task.floor is None or task.aim.allowance is None or not task.aim.allowance.noisy or task.monitor.expired:
            break
        initial, one = fits.reaching(task.enough), task.samples[[task.central]]
        order = min(initial.order + max(_MORE_POLES, initial.order // 4), fits.most // 2)
        if initial.error > task.enough or order <= initial.order:
            break
        left = residual_floor(one, one.response(fits.with_order(order).fit.rational)).at(task.floor.omega)
        # Rounding is no part of the allowance, however its estimates differ.
        false = task.floor.sizes > np.maximum(_NOT_NOISE * left, task.aim.allowance.least.min() / _NOT_NOISE**3)
        if not false.any():
            break
        floor = Floor(task.floor.omega, np.where(false, left, task.floor.sizes))
        fits = fits.for_task(replace(task, floor=floor, noise_floor=floor))
    return fits


def _with_scatter(fits: InitialFits) -> InitialFits:
    for _ in range(_ROUNDS):
        task = fits.task
        if task.floor is None or fits.reaching(task.enough).error <= task.enough or task.monitor.expired:
            break
        before, fits = fits, _allowing(fits, _before_the_scatter(fits))
        if fits is before:
            break
    return fits


def without_what_is_not_causal(fits: InitialFits, order: int) -> InitialFits:
    """For when `order` poles follow the data, but not once they are passive: what fewer poles leave is scatter."""
    return _allowing(fits, _before_the_scatter(fits, order))


def _allowing(fits: InitialFits, initial: InitialFit) -> InitialFits:
    """With the floor raised to what `initial` leaves, if that is more than the aim allows."""
    task = fits.task
    aim = task.aim[[task.central]]
    response = aim.samples.response(initial.fit.rational)
    if task.floor is None or aim.ratio(response) <= 1:
        return fits
    scatter = residual_floor(aim.samples, response).times(_WITH_PASSIVITY)
    return fits.for_task(replace(task, floor=task.floor.raised_to(scatter)))


def _before_the_scatter(fits: InitialFits, below: float = np.inf) -> InitialFit:
    """The fit past which the error falls more slowly than the order grows, among those with a good RMS error."""
    one = fits.task.samples[[fits.task.central]]
    ranked = [initial for initial in fits.ranked(price=1) if initial.order < max(below, 1)]
    errors = [one.weighted_error(one.response(initial.fit.rational)) for initial in ranked]
    good = max(fits.task.enough, _WITH_PASSIVITY * min(errors))
    return next(initial for initial, error in zip(ranked, errors, strict=True) if error <= good)
