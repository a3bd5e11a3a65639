"""A parameterized macromodel: a rational function with its units, its history and its verdict."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from macromodel.errors import InputError
from macromodel.files import PathLike, write_text
from macromodel.model.arrays import Array, frozen
from macromodel.model.certificate import Certificate
from macromodel.model.delayed import Delayed, Response
from macromodel.model.parameters import ParameterSpace
from macromodel.model.plain import plain
from macromodel.model.rational import Rational
from macromodel.model.record import FitRecord
from macromodel.model.units import engineering

if TYPE_CHECKING:
    from skrf import Network

FORMAT = "macromodel"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model:
    """S(f; parameters) of a structure. Made by `fit`, `enforce`, `build` and `load`; never changed in place."""

    #: N / D or, for a long channel, rational functions behind delays.
    rational: Response
    parameters: ParameterSpace
    #: Reference resistance of each port.
    z0: Array
    #: Of the data, in Hz. The upper edge is frequency 1 of `rational`.
    band: tuple[float, float]
    port_names: tuple[str, ...] = ()
    record: FitRecord | None = None
    #: Dropped on construction unless it was issued for these very coefficients.
    certificate: Certificate | None = None
    #: The numerator as fitted, if enforcement has changed it since.
    fitted_numerator: Array | None = None
    #: A fit and what the search's trial of enforcement made of it, for `enforce` to prove. It is not saved.
    trial: tuple[Response, Rational] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "z0", frozen(self.z0))
        if self.z0.shape != (self.ports,) or not (np.isfinite(self.z0).all() and (self.z0 > 0).all()):
            raise InputError("a model needs one positive reference resistance for each port.")
        if len(self.parameters) != self.rational.dimensions or len(set(self.parameters.names)) < len(self.parameters):
            raise InputError("a model needs one distinct name and range for each parameter of its bases.")
        if not (0 <= self.band[0] <= self.band[1] < np.inf and self.band[1] > 0):
            raise InputError("a model's band must run from a frequency of 0 or more up to a finite, positive one.")
        if self.certificate is not None and self.certificate.digest != self.digest:
            object.__setattr__(self, "certificate", None)

    @property
    def ports(self) -> int:
        return self.rational.ports

    @property
    def order(self) -> int:
        """The number of poles, a complex pair counting as two."""
        return self.rational.basis.order

    @property
    def degrees(self) -> dict[str, int]:
        return dict(zip(self.parameters.names, self.rational.degrees, strict=True))

    @property
    def longest_delay(self) -> float:
        """In seconds, over the whole range. It is 0 for a model without explicit delays."""
        return self.rational.longest / self.omega_scale

    @property
    def omega_scale(self) -> float:
        """The angular frequency, in rad/s, that `rational` calls 1."""
        return 2 * np.pi * self.band[1]

    @property
    def error(self) -> float | None:
        """Worst RMS over frequency of |S_model - S_data|, over all entries and samples."""
        return None if self.record is None else self.record.errors.worst

    @property
    def verdict(self) -> str:
        """One line on stability and passivity."""
        return "stability and passivity not checked" if self.certificate is None else str(self.certificate)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of everything that the response depends on."""
        rational = self.rational
        ranges = [(p.low, p.high, p.logarithmic) for p in self.parameters]
        if isinstance(rational, Delayed):
            terms, rest = rational.entries, rational.delays
        else:
            terms, rest = rational.denominator_basis.indices, rational.denominator
        bases = rational.numerator_basis.indices, terms
        poles = rational.basis.poles.real, rational.basis.poles.imag
        digest = hashlib.sha256(rational.numerator_basis.kind.encode())
        for part in (*bases, *poles, rational.numerator, rest, ranges, self.z0, self.band[1]):
            array = np.asarray(part, dtype="<f8")
            digest.update(np.array(array.shape, dtype="<i8").tobytes() + array.tobytes())
        return digest.hexdigest()

    def __call__(self, f_hz: ArrayLike, /, **values: ArrayLike) -> Array:
        """S-parameters, shape (frequency, port, port).

        Arrays of values are broadcast together, and their shape comes first: (..., frequency, port, port).
        """
        return self.rational.response(self._omega(f_hz), self.parameters.points(values))

    def derivatives(self, f_hz: ArrayLike, /, **values: ArrayLike) -> dict[str, Array]:
        """The exact derivative of the model's S-parameters by each parameter.

        Args:
            f_hz: The frequencies, in Hz.
            **values: A value of each parameter, or arrays of them.

        Returns:
            For each parameter's name, dS / d(parameter) in the parameter's own unit, shaped like `model(...)`.

        Raises:
            InputError: If a value is missing or outside its range, or the arrays' shapes do not match.

        Examples:
            >>> import macromodel
            >>> sweep = macromodel.read_sweep("examples/folded_stub/fit.csv")
            >>> model = macromodel.fit(sweep, poles=8, degree=1, weights="absolute")
            >>> model.derivatives([10e9, 12e9], stub_mm=[2.1, 2.15, 2.2])["stub_mm"].shape
            (3, 2, 2, 2)
        """
        omega, points = self._omega(f_hz), self.parameters.points(values)
        return {
            p.name: self.rational.slope(omega, points, axis) * p.slope(points[..., axis, None, None, None])
            for axis, p in enumerate(self.parameters)
        }

    def _omega(self, f_hz: ArrayLike) -> Array:
        return np.atleast_1d(np.asarray(getattr(f_hz, "f", f_hz), dtype=float)) / self.band[1]

    def poles(self, /, **values: float) -> Array:
        """The poles at one parameter point, in rad/s."""
        return np.sort_complex(self.rational.poles(self.parameters.point(values))) * self.omega_scale

    def to_network(self, f_hz: ArrayLike, /, **values: float) -> "Network":
        from skrf import Frequency, Network

        frequency = Frequency.from_f(np.atleast_1d(np.asarray(getattr(f_hz, "f", f_hz), dtype=float)), unit="Hz")
        z0 = np.tile(self.z0, (len(frequency), 1))
        s = self.rational.response(self._omega(f_hz), self.parameters.point(values))
        network = Network(frequency=frequency, s=s, z0=z0)
        network.port_names = list(self.port_names) or None
        return network

    def save(self, path: PathLike) -> Path:
        """Write the model file, which `load` reads back exactly."""
        return write_text(path, dumps(self))

    def __repr__(self) -> str:
        ranges = "".join(f", {p.name} {p.low:g} to {p.high:g}" for p in self.parameters)
        band = " to ".join(engineering(edge, "Hz") for edge in self.band)
        error = "" if self.error is None else f", error {self.error:.2e}"
        return f"<Model: {self.ports} ports, {self.order} poles, {band}{ranges}{error}; {self.verdict}>"


def dumps(model: Model) -> str:
    """The text of the model file, which storage.py reads."""
    rational = model.rational
    own: dict[str, object]
    if isinstance(rational, Delayed):
        version, own = 2, {"paths": rational.entries, "delays": rational.delays}
    else:
        version, own = 1, {"denominator_terms": rational.denominator_basis.terms, "denominator": rational.denominator}
    document = {
        "format": FORMAT,
        "version": version,
        "parameters": model.parameters.parameters,
        "z0": model.z0,
        "band": model.band,
        "port_names": model.port_names,
        "certificate": model.certificate,
        "basis": rational.numerator_basis.kind,
        "real_poles": rational.basis.real,
        "complex_poles": np.column_stack([rational.basis.pairs.real, rational.basis.pairs.imag]),
        **own,
        "numerator_terms": rational.numerator_basis.terms,
        "numerator": rational.numerator,
        "fitted_numerator": model.fitted_numerator,
        "record": model.record and plain(model.record) | {"digest": model.digest},
    }
    lines = (f" {json.dumps(key)}: {json.dumps(plain(value), allow_nan=False)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"
