"""The exact test for a response with delays: check_delays.py, with a forecast and a deadline."""

import math
from typing import Any

import numpy as np
from flint import acb_mat, ctx

from macromodel.model.arrays import Array
from macromodel.model.delayed import Delayed
from macromodel.monitor import Monitor
from macromodel.passivity import check_delays
from macromodel.passivity.check_delays import BITS, TAYLOR_TERMS, Cell, NotProvedError, Paths, Step, balls
from macromodel.passivity.delay_proof import OUT_OF_TIME, DelayOutcome
from macromodel.passivity.search import Spots
from macromodel.progress import Notice

# Seconds for a product of two balls within a matrix product, and for one operation on a ball from Python.
_PRODUCT, _OPERATION = 1.5e-7, 5e-7
_LONG_SECONDS = 10.0


def prove_in_balls(response: Delayed, margin: float, monitor: Monitor, most_seconds: float) -> DelayOutcome:
    """It gives up as soon as its forecast exceeds `most_seconds`."""
    document, seconds = _document(response), 0.0
    rounded, steps = Paths(document, np.asarray), list[Step]()
    try:
        for step in check_delays.plan(rounded, margin):
            monitor.say(f"planning the exact test: up to {step.box[0, 0]:.0%} of the band's edge")
            seconds += _seconds(rounded, step, new_strip=not steps or bool((steps[-1].box[0] != step.box[0]).any()))
            if monitor.expired:
                return DelayOutcome(reason=OUT_OF_TIME)
            if seconds > most_seconds:
                return DelayOutcome(reason=f"`check --method exact` would take over {most_seconds:.0f} seconds")
            steps.append(step)
    except NotProvedError as failure:
        reason, *witness = failure.args
        if not witness:
            return DelayOutcome(reason=reason)
        place, gain = witness
        return DelayOutcome(witnesses=[Spots(place[None, 1:], place[:1], np.array([gain]))])
    if seconds > _LONG_SECONDS:
        monitor.say(Notice(f"the exact test is likely to take {seconds:.0f} seconds; --time-limit ends it"))
    with ctx.workprec(BITS):
        paths = Paths(document, balls)
        for done, step in enumerate(steps):
            monitor.say(f"the exact test: {done} of {len(steps)} boxes")
            if monitor.expired:
                return DelayOutcome(reason=OUT_OF_TIME)
            if not check_delays.holds(paths, step, margin):
                return DelayOutcome(reason="the margin is too small for the exact test")
    return DelayOutcome(exact=True)


def true_gain(response: Delayed, point: Array, omega: float) -> float:
    """The gain to the last digits. It is above 1 only if that is certain."""
    ports, place = response.ports, np.append(omega, point)
    with ctx.workprec(BITS):
        # A box of no width leaves no remainder, and all its corners are that place.
        corners = Cell(Paths(_document(response), balls), np.column_stack([place, place])).grid((1,) * len(place))
        s = acb_mat(corners.reshape(-1, ports, ports)[0].tolist())
        # Any wave that comes out stronger than it went in shows a gain above 1, however it was found.
        wave = acb_mat(ports, 1, np.linalg.svd(np.array(s.tolist(), dtype=complex))[2][0].conj().tolist())
        out, into = ((x.conjugate().transpose() * x)[0, 0].real for x in (s * wave, wave))
        gain = math.sqrt(max(float(out / into), 0))
        return max(gain, math.nextafter(1, 2)) if out > into else min(gain, 1.0)


def _document(response: Delayed) -> dict[str, Any]:
    """What the checker would read from the model file. It only counts the reference impedances."""
    return {
        "z0": [None] * response.ports,
        "real_poles": response.basis.real,
        "complex_poles": np.column_stack([response.basis.pairs.real, response.basis.pairs.imag]),
        "paths": response.entries,
        "delays": response.delays,
        "numerator_terms": response.numerator_basis.terms,
        "numerator": response.numerator,
    }


def _seconds(paths: Paths, step: Step, *, new_strip: bool) -> float:
    """From counts of operations, so that it is the same on every machine."""
    points = math.prod(count + 1 for count in step.counts) if step.counts else 0
    operations = 8 * TAYLOR_TERMS * paths.delays.size + points * (4 * paths.delays.shape[-1] + 6 * paths.ports**2)
    return _PRODUCT * TAYLOR_TERMS * paths.numerator.size * new_strip + _OPERATION * operations
