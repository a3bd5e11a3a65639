"""A model's largest singular value, sampled over frequency and the parameter box for the figures."""

from dataclasses import dataclass

import numpy as np

from macromodel.judging.comparison import as_fitted
from macromodel.judging.places import box_points, log_start, steps
from macromodel.model.arrays import Array
from macromodel.model.certificate import Certificate
from macromodel.model.grids import frequencies_around
from macromodel.model.model import Model
from macromodel.passivity import check
from macromodel.passivity.search import gains, survey

#: A map reaches this many times the band's edge.
BEYOND = 2.0

_COLUMNS, _WIDE_COLUMNS = 120, 160
# Parameter points for one port. Each costs about as much more as this power of the port count.
_POINTS, _COST_POWER, _MOST_STEPS = 1500, 1.5, 41
# Seconds for checking the model as it was before enforcement. A violation is found long before.
_EARLIER_CHECK_LIMIT = 5.0
# With more ports, one step of that check takes longer. The figures are then sampled only.
_EARLIER_CHECK_PORTS = 16


@dataclass(frozen=True, eq=False)
class GainSurvey:
    """Each figure is the largest that was found in its cell, so that a narrow peak is not lost."""

    #: Along the frequency axis up to `BEYOND` the band, over the other parameters: (parameter, step, column).
    cells: Array
    #: Over all frequencies too, shape (parameter, step).
    peaks: Array
    #: Over all parameter values, on a logarithmic grid in Hz whose ends stand for DC and infinity.
    f_hz: Array
    envelope: Array
    certificate: Certificate | None


def survey_versions(model: Model) -> tuple[GainSurvey, GainSurvey | None]:
    """Of the model and, if enforcement changed it, of what it was before."""
    after, fitted = survey_gain(model, model.certificate), as_fitted(model)
    if fitted is model:
        return after, None
    earlier = check(fitted, time_limit=_EARLIER_CHECK_LIMIT) if model.ports <= _EARLIER_CHECK_PORTS else None
    return after, survey_gain(fitted, earlier)


def survey_gain(model: Model, certificate: Certificate | None) -> GainSurvey:
    """With the violations of `certificate`, which may lie between the grid's points."""
    space, rational, top = model.parameters, model.rational, model.band[1]
    total, start = _POINTS / model.ports**_COST_POWER, log_start(model)
    count, points = steps(len(space), total, _MOST_STEPS), box_points(space, total, _MOST_STEPS)
    edges = np.linspace(0, BEYOND, _COLUMNS + 1) if start is None else np.geomspace(start / top, BEYOND, _COLUMNS + 1)
    reach = frequencies_around(rational.poles(points))[:, 1:-1]
    wide = np.geomspace(
        np.clip(reach.min(initial=1), 1e-9, edges[1]), np.clip(reach.max(initial=0), 10, 1e6), _WIDE_COLUMNS
    )

    omega = np.tile(np.concatenate([(edges[:-1] + edges[1:]) / 2, wide]), (len(points), 1))
    found = [(np.repeat(points, omega.shape[1], axis=0), omega.ravel(), gains(rational, omega, points).ravel())]
    found += [(spots.points, spots.omega, spots.gain) for spots in survey(rational, points)]
    for violation in certificate.violations if certificate else ():
        found.append(
            (space.point(violation.values)[None], np.array([violation.frequency / top]), np.array([violation.gain]))
        )
    where, omega, height = (np.concatenate(part) for part in zip(*found, strict=True))

    cells, envelope = np.zeros((len(space), count, _COLUMNS + 2)), np.zeros(len(wide))
    for own, rows in zip(cells, np.round((where.T + 1) / 2 * (count - 1)).astype(int), strict=True):
        np.maximum.at(own, (rows, np.searchsorted(edges, omega, side="right")), height)
    np.maximum.at(envelope, np.searchsorted(np.sqrt(wide[:-1] * wide[1:]), omega), height)
    return GainSurvey(cells[..., 1:-1], cells.max(axis=-1), wide * top, envelope, certificate)
