"""Where to simulate: the parameter values and frequencies at which a fault is most likely to show."""

from dataclasses import dataclass

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.certificate import Certificate
from macromodel.model.grids import spread_points
from macromodel.model.model import Model
from macromodel.passivity.search import highest_peak, survey

_INTERIOR_POINTS = 2

# A coarse grid, which gives the least stable point and a second point of little margin.
_GRID_DENSITY, _GRID_POINTS = 3, 32


@dataclass(frozen=True, eq=False)
class Site:
    """A parameter point, and what the model predicts there."""

    values: dict[str, float]
    point: Array
    stable: bool
    #: In Hz, two decades beyond the band edge and the poles. Outside it the response is flat.
    span: tuple[float, float]
    #: The largest gain, and its frequency in Hz, moved into `span`.
    gain: float
    frequency: float


def choose_sites(model: Model, most: int, certificate: Certificate | None = None, search: bool = True) -> list[Site]:
    """Points of little margin, corners and seeded interior points. The one of largest gain comes first.

    Without the `search` for the largest gain, which is slow for many ports, a coarser grid alone gives it.
    """
    space, rational = model.parameters, model.rational
    rng = np.random.default_rng(0)
    corners = space.corners()
    first_inside, *more_inside = rng.uniform(-1, 1, (_INTERIOR_POINTS, len(space)))
    grid = spread_points(rational.degrees, _GRID_DENSITY if search else 1, _GRID_POINTS)
    rates = rational.poles(grid).real.max(axis=-1, initial=-np.inf)

    # Each with a frequency in Hz that is known to deserve a look. A fault that is known is never left out.
    known: list[tuple[Array, float]] = [(grid[rates.argmax()], 0.0)] if rates.max() >= 0 else []
    if certificate and certificate.unstable_at is not None:
        known.append((space.point({name: certificate.unstable_at[name] for name in space.names}), 0.0))
    for violation in certificate.violations[:1] if certificate else ():
        known.append((space.point({name: violation.values[name] for name in space.names}), violation.frequency))
    with np.errstate(all="ignore"):
        tight = survey(rational, grid)[0].highest(1)
        top = highest_peak(rational) if search else tight
        known.append((top.points[0], top.omega[0] * model.band[1]))

    hints: dict[tuple[float, ...], list[float]] = {}
    for point, frequency in known:
        hints.setdefault(tuple(point), []).append(frequency)
    for point in [corners[0], corners[-1], first_inside, *rng.permutation(corners[1:-1]), *tight.points, *more_inside]:
        if len(hints) < most:
            hints.setdefault(tuple(point), [])
    sites = [_site(model, np.array(point), frequencies) for point, frequencies in hints.items()]
    return sorted(sites, key=lambda site: -site.gain)


def _site(model: Model, point: Array, hints: list[float]) -> Site:
    rational, edge = model.rational, model.band[1]
    poles = rational.poles(point)
    sizes = np.abs(np.concatenate([rational.basis.poles, poles, [1.0]]))
    low, high = float(max(sizes.min(), 1e-9) / 100), float(min(sizes.max(), 1e9) * 100)
    with np.errstate(all="ignore"):
        omega = np.append(survey(rational, point[None])[0].highest(1).omega, np.divide(hints, edge))
        gains = np.linalg.norm(np.nan_to_num(rational.response(omega, point), posinf=0, neginf=0), 2, axis=(1, 2))
    return Site(
        values=model.parameters.values(point),
        point=point,
        stable=bool((poles.real < 0).all()),
        span=(low * edge, high * edge),
        gain=float(gains.max()),
        frequency=float(np.clip(omega[gains.argmax()], low, high) * edge),
    )


def mixed_drive(z0: Array) -> Array:
    """Seeded volts for all ports at once. They are unequal, so that no mode of a symmetric structure stays at rest."""
    rng = np.random.default_rng(0)
    return rng.uniform(0.3, 1, len(z0)) * rng.choice([-1, 1], len(z0)) * np.sqrt(z0 / z0.max())


def worst_direction(model: Model, site: Site) -> tuple[Array, Array]:
    """The incident power waves that meet the largest gain, and the direction of their reflection."""
    left, _, right = np.linalg.svd(model(site.frequency, **site.values)[0])
    return right[0].conj(), left[:, 0]
