"""Prove that a model file with delays is stable and passive:  python check_delays.py MODEL.json

Status 0: proved. 1: not proved. 2: the file is not understood. 3: `pip install numpy python-flint` is needed. This
reads the poles, delays and coefficients alone, and trusts no stored verdict. It imports nothing from macromodel.

Each entry of S is a sum of paths exp(-j w tau(x)) Q(j w, x). Q is rational in w. Q and tau are polynomials in the
parameters x, which run from -1 to 1. With poles on the left and no negative delay, S is stable and causal.

1. `plan` cuts all w >= 0 and all x into boxes, and chooses a grid for each. It works in floating point.
2. In a box each Q is a polynomial, plus a remainder that is bounded.
3. The norm is convex. So between the points of a grid with the step h along each axis, it exceeds the largest at the
   points by no more than the norm of: the remainder, plus the sum over the axes of h^2 / 8 times a bound on |S''|.
4. `holds` tests this in ball arithmetic, where each number carries a rigorous bound on its error. A norm is below g if
   g^2 I - S^H S has positive pivots. So a bad plan can fail, but cannot prove what is false.
"""

import json
import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

try:
    import numpy as np
    from flint import acb, acb_mat, arb, ctx
except ImportError as missing:
    if __name__ != "__main__":
        raise
    print(f"Not checked: {missing}. Run: pip install numpy python-flint", file=sys.stderr)
    sys.exit(3)

#: Of floats or of balls: the same lines serve both.
Array = Any

BITS, TAYLOR_TERMS = 128, 8
MOST_POINTS, MOST_STEPS, MOST_BOXES = 600, 64, 200_000
READ = "format version basis real_poles complex_poles paths delays numerator_terms numerator"
IGNORED = "parameters z0 band port_names certificate fitted_numerator record"

balls = np.frompyfunc(acb, 1, 1)


class NotProvedError(Exception):
    """The reason; and then, if the gain reaches the level, that place and that gain."""


class Step(NamedTuple):
    #: Low and high for w and each parameter.
    box: Array
    #: The grid's intervals along each axis; none if the sizes of the paths add up to less than the level.
    counts: tuple[int, ...] = ()
    #: The part of the level that is kept for what lies between the points.
    slack: float = 0.0


def along(matrix: Array, array: Array, axis: int) -> Array:
    """The product of a matrix with one axis of an array."""
    moved = array.swapaxes(0, axis)
    flat = moved.reshape(len(moved), moved[:1].size)
    if array.dtype == object and flat.size:
        product = np.fromiter((acb_mat(matrix.tolist()) * acb_mat(flat.tolist())).entries(), object)
    else:
        product = matrix @ flat
    return product.reshape(len(matrix), *moved.shape[1:]).swapaxes(0, axis)


def chebyshev(middle: Any, half: Any, count: int) -> Array:
    """Column k has the coefficients of T_k(middle + half u) in u."""
    columns = [np.eye(count, dtype=int)[0] + 0 * middle]
    for k in range(1, count):
        times_x = middle * columns[-1] + half * np.append(0, columns[-1][:-1])
        columns.append(2 * times_x - columns[-2] if k > 1 else times_x)
    return np.array(columns).T


class Paths:
    """A model file's response, in the numbers that `lift` makes. Equal paths are computed once."""

    def __init__(self, document: dict[str, Any], lift: Callable[[Array], Array]) -> None:
        self.lift, self.ports, terms = lift, len(document["z0"]), np.array(document["numerator_terms"], dtype=int)
        both = np.concatenate([np.array(document["delays"], dtype=float)[:, None], document["numerator"]], axis=1)
        both, source = np.unique(both, axis=-1, return_inverse=True)
        entries = np.array(document["paths"]) @ [self.ports, 1]
        self.members = [source.ravel()[entries == entry] for entry in range(self.ports**2)]
        table = np.zeros((both.shape[1], *terms.max(axis=0) + 1, both.shape[2]))
        for term, own in zip(terms, both, strict=True):
            table[(slice(None), *term)] = own
        # After the constant, each function is scale / (s - pole) plus its mirror image.
        real, pairs = document["real_poles"], [complex(*pole) for pole in document["complex_poles"]]
        poles = np.append(real, np.repeat(pairs, 2)).astype(complex)
        scales = lift(-poles.real) * lift(np.array([0.5] * len(real) + [1, 1j] * len(pairs)))
        self.poles, self.scales = (np.array([x, np.conjugate(x)]) for x in (lift(poles), scales))
        self.heights, self.delays, self.numerator = np.abs(poles.imag), lift(table[:1]), lift(table[1:])
        # No Chebyshev polynomial exceeds 1.
        self.sizes = abs(lift(both[:, 1:])).sum(axis=0)
        self.strip = lru_cache(maxsize=64)(self._strip)

    def summed(self, by_path: Array) -> Array:
        """From (..., path) to (..., port, port)."""
        sums = [by_path[..., own].sum(axis=-1, keepdims=True) for own in self.members]
        return np.concatenate(sums, axis=-1).reshape(*by_path.shape[:-1], self.ports, self.ports)

    def beyond(self, w: float) -> Array:
        """Bounds on the entries at all frequencies from `w` up, which lies above every pole."""
        assert (w > self.heights).all()
        functions = 2 * abs(self.scales[0]) / abs(self.lift(self.heights) - w)
        return self.summed(np.append(1, functions) @ self.sizes)

    def _strip(self, low: float, high: float) -> tuple[Array, Array]:
        """Each Q as a geometric series about the middle, and a bound on what is left of each entry."""
        start, end = self.lift(np.array([low, high]))
        distances, half = (start + end) * 0.5j - self.poles, (end - start) / 2
        term, ratio, rows = self.scales / distances, half * -1j / distances, []
        assert (abs(ratio) < 1).all()
        for power in range(TAYLOR_TERMS):
            rows.append(np.append(int(power == 0), term.sum(axis=0)))
            term = term * ratio
        remainder = (abs(term) / (1 - abs(ratio))).sum(axis=0) @ self.sizes[1:]
        return along(np.array(rows), self.numerator, 0), self.summed(remainder)


class Cell:
    """The paths in one box, as Q exp(e): polynomials in coordinates from -1 to 1, of shape (power, ..., path)."""

    def __init__(self, paths: Paths, box: Array) -> None:
        (q, self.remainder), e, ends = paths.strip(*box[0].tolist()), paths.delays, paths.lift(box)
        middle, half = (ends[:, 1] + ends[:, 0]) / 2, (ends[:, 1] - ends[:, 0]) / 2
        for axis in range(1, len(box)):
            local = chebyshev(middle[axis], half[axis], q.shape[axis])
            q, e = along(local, q, axis), along(local, e, axis)
        self.paths, self.q, self.q_sizes = paths, q, abs(q)
        self.size = bound(self.q_sizes)
        self.sizes = paths.summed(self.size) + self.remainder
        # No norm depends on a phase that all paths share. Without their mean, the large ones hardly turn.
        e = e - (e @ self.size[:, None]) / (self.size.sum() + 1e-300)
        self.e = np.concatenate([e * (middle[0] * -1j), e * (half[0] * -1j)])

    def bends(self) -> list[Array]:
        """Bounds on |S''| along each axis."""
        e, q, first = abs(self.e), self.q_sizes, (0,) * (self.e.ndim - 1)
        # Near DC the paths of an entry largely cancel, which the sum of their sizes would not see.
        together = abs(self.paths.summed(self.q * np.exp(self.e[first])))
        swing, bends = np.minimum(bound(e) - e[first], 2), []
        for axis in range(len(first)):
            turn = bound(e, axis, 1)
            own = (turn * turn + bound(e, axis, 2)) * self.size + 2 * turn * bound(q, axis, 1)
            own = own + swing * bound(q, axis, 2)
            bends.append(self.paths.summed(own) + bound(together, axis, 2, kept=2))
        return bends

    def grid(self, counts: tuple[int, ...]) -> Array:
        """S without the remainder and the shared phase, shape (point, ..., port, port)."""
        q, e = self.q, self.e
        for axis, count in enumerate(counts):
            points = self.paths.lift(np.arange(-count, count + 1, 2.0)) / count
            powers = np.cumprod([points * 0 + 1] + [points] * (q.shape[axis] - 1), axis=0).T
            q, e = along(powers, q, axis), along(powers, e, axis) if axis else e
        # The phase is linear in w, so it turns by the same factor from point to point.
        factors = [np.exp(e[0] - e[1])] + [np.exp(e[1] * 2 / counts[0])] * counts[0]
        return self.paths.summed(q * np.cumprod(factors, axis=0))


def bound(sizes: Array, axis: int = 0, order: int = 0, kept: int = 1) -> Array:
    """On a derivative of polynomials, from the sizes of their coefficients. The last `kept` axes list them."""
    by_power = sizes.sum(axis=tuple(other for other in range(sizes.ndim - kept) if other != axis))
    factors = (np.arange(len(by_power))[:, None] - np.arange(order)).prod(axis=1)
    return np.tensordot(factors, by_power, axes=1)


def between(remainder: Array, bends: list[Array], counts: tuple[int, ...]) -> Array:
    """What S can differ by from the interpolation of a grid. The step is h = 2 / count."""
    return remainder + sum(bend / (2 * count * count) for bend, count in zip(bends, counts, strict=True))


def below(matrices: Array, level: arb) -> bool:
    """Whether each of the `matrices` is certain to have a norm under `level`."""
    ports = matrices.shape[-1]
    each = map(acb_mat, matrices.reshape(-1, ports, ports).tolist())
    phi = np.array([(level * level - s.conjugate().transpose() * s).tolist() for s in each], dtype=object)
    for _ in range(ports):
        if not all(pivot.real > 0 for pivot in phi[:, 0, 0]):
            return False
        phi = phi[:, 1:, 1:] - phi[:, 1:, :1] / phi[:, :1, :1] * phi[:, :1, 1:]
    return bool(level > 0)


def holds(paths: Paths, step: Step, margin: float) -> bool:
    """Whether the gain is certain to be under 1 - `margin` in the box. `paths` are in balls."""
    level, slack = 1 - arb(margin), arb(step.slack)
    if step.box[0, 1] == np.inf:
        return below(paths.beyond(float(step.box[0, 0])), level)
    cell = Cell(paths, step.box)
    if not step.counts:
        return below(cell.sizes, level)
    errors = between(cell.remainder, cell.bends(), step.counts)
    return below(errors, slack) and below(cell.grid(step.counts), level - slack)


def norm(matrices: Array) -> Array:
    return np.linalg.svd(matrices, compute_uv=False)[..., 0]


def plan(paths: Paths, margin: float) -> Iterator[Step]:
    """Steps whose boxes cover all frequencies and parameter values. `paths` are in floats."""
    level, w, boxes = 1 - margin, 0.0, 0
    ranges = [[-1.0, 1.0]] * (paths.numerator.ndim - 2)
    if not norm(paths.beyond(np.inf)) < level:
        raise NotProvedError("far above the band its paths could add up to a gain of 1")
    while not ((w > paths.heights).all() and norm(paths.beyond(w)) < level - 1e-13):
        start, w = w, w + np.abs(1j * w - paths.poles).min(initial=1 + w) / 2
        waiting = [np.array([[start, w], *ranges])]
        while waiting:
            box, boxes = waiting.pop(), boxes + 1
            if boxes > MOST_BOXES or not (box[:, 0] < box[:, 1]).all():
                raise NotProvedError("the margin is too small for its delays")
            choice = step_or_axis(Cell(paths, box), box, level)
            if isinstance(choice, Step):
                yield choice
            else:
                lower, upper = box.copy(), box.copy()
                lower[choice, 1] = upper[choice, 0] = box[choice].mean()
                waiting += [upper, lower]
    yield Step(np.array([[w, np.inf], *ranges]))


def step_or_axis(cell: Cell, box: Array, level: float) -> Step | int:
    """A step that is likely to hold, or else the axis along which to halve the box."""
    if norm(cell.sizes) < level - 1e-13:
        return Step(box)
    bends, remainder, counts = cell.bends(), norm(cell.remainder), (1,) * len(box)
    sizes = norm(np.array(bends))
    while True:
        gains = norm(cell.grid(counts))
        room, error = level - gains.max(), norm(between(cell.remainder, bends, counts))
        if error < 0.95 * room:
            return Step(box, counts, float(error + room) / 2)
        if remainder > abs(room) / 4 + 1e-15:
            return 0
        if room < 1e-14:
            shares = np.array(np.unravel_index(gains.argmax(), gains.shape)) / counts
            raise NotProvedError(
                "a singular value of S reaches 1", box[:, 0] + shares * np.ptp(box, axis=1), gains.max()
            )
        needed = np.ceil(np.sqrt(len(box) * sizes / (2 * (0.85 * room - remainder)))).clip(1)
        if needed.max() > MOST_STEPS or (np.prod(needed + 1) > MOST_POINTS and needed.max() > 1):
            return int(needed.argmax())
        counts = tuple(int(count) for count in np.maximum(needed, counts))


def read(path: str) -> dict[str, Any]:
    """The file, if it has the form that `Paths` assumes."""
    document = json.loads(Path(path).read_bytes())
    unknown = set(document) - {*READ.split(), *IGNORED.split()}
    if (document["format"], document["version"], document["basis"]) != ("macromodel", 2, "chebyshev") or unknown:
        raise ValueError(f"this checker knows models with delays only, and not {sorted(unknown) or 'this one'}")
    real, pairs = len(document["real_poles"]), len(document["complex_poles"])
    terms, paths = len(document["numerator_terms"]), len(document["paths"])
    shapes = {"real_poles": (real,), "complex_poles": (pairs, 2) if pairs else (0,), "paths": (paths, 2)}
    shapes |= {"numerator_terms": (terms, len(document["parameters"])), "delays": (terms, paths)}
    for name, shape in (shapes | {"numerator": (terms, 1 + real + 2 * pairs, paths)}).items():
        array, whole = np.array(document[name]), name in ("paths", "numerator_terms")
        numbers = not array.size or (array.dtype.kind in ("i" if whole else "if") and (abs(array) < 1e100).all())
        if array.shape != shape or not numbers or (whole and (array < 0).any()):
            raise ValueError(f"{name} has a wrong shape or number")
    own = [tuple(term) for term in document["numerator_terms"]]
    if len(set(own)) < terms or any(own[0]) or np.max(document["paths"]) >= len(document["z0"]):
        raise ValueError("the terms or the ports do not match")
    return dict(document)


def verdict(document: dict[str, Any]) -> str:
    if any(real >= 0 for real in document["real_poles"] + [real for real, _ in document["complex_poles"]]):
        return "NOT proved: a pole is not in the left half plane"
    for constant, *others in zip(*document["delays"], strict=True):
        if Fraction(constant) < sum(abs(Fraction(other)) for other in others):
            return "NOT proved: a delay could be negative"
    try:
        steps = list(plan(Paths(document, np.asarray), 0.0))
    except NotProvedError as failure:
        return f"NOT proved: {failure.args[0]}"
    with ctx.workprec(BITS):
        paths = Paths(document, balls)
        return "proved" if all(holds(paths, step, 0.0) for step in steps) else "NOT proved: the margin is too small"


def main(arguments: list[str]) -> int:
    if len(arguments) != 1:
        print("Give one model file: python check_delays.py MODEL.json", file=sys.stderr)
        return 2
    try:
        answer = verdict(read(arguments[0]))
    except (OSError, ValueError, TypeError, LookupError, MemoryError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        print(f"{arguments[0]}: not checked ({cause}). Give the model file that came with this.", file=sys.stderr)
        return 2
    print(f"{arguments[0]}: {answer}" + " stable and passive in ball arithmetic" * (answer == "proved"))
    return 0 if answer == "proved" else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
