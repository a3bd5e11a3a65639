"""Reading the model file, which `Model.save` writes: versioned JSON that gives back the same model, bit for bit."""

import json
import math
import os
import stat
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from macromodel.errors import InputError
from macromodel.files import PathLike
from macromodel.model.accuracy import Accuracy, Deviation
from macromodel.model.arrays import Array
from macromodel.model.bases import BasisKind, FrequencyBasis, ParameterBasis
from macromodel.model.certificate import Certificate, Method, Verdict, Violation
from macromodel.model.delayed import Delayed, Response
from macromodel.model.entries import Entry
from macromodel.model.floor import Floor
from macromodel.model.model import FORMAT, Model
from macromodel.model.parameters import Parameter, ParameterSpace
from macromodel.model.rational import Rational
from macromodel.model.record import DcOrigin, Errors, FitRecord, Weighting
from macromodel.model.sweep import MOST_PARAMETERS
from macromodel.model.tiling import tiles

# Version 2 adds delays. A model without them is still written as version 1, which every release opens.
VERSION = 2

# Well above what `fit` makes. A damaged file must not be able to ask for all the memory there is.
_MOST_BYTES = 1_000_000_000
_MOST_STATES = 20_000
_HIGHEST_INDEX = 64
# Values at the end of a range may be outside it by this much, once normalized.
_ROUNDING = 1e-6


def load(path: PathLike) -> Model:
    """Read a model file of this release or an earlier one.

    Args:
        path: The NAME.json that `build`, `fit`, `enforce` or `Model.save` wrote.

    Returns:
        The model, bit for bit. A certificate or errors that are not for its coefficients are dropped.

    Raises:
        InputError: If the file cannot be read, is damaged, or is of a later release.

    Examples:
        >>> import macromodel
        >>> sweep = macromodel.read_sweep("examples/parts/coil.s2p")
        >>> fitted = macromodel.fit(sweep, poles=2, weights="absolute")
        >>> model = macromodel.load(fitted.save("coil.json"))
        >>> model.ports, model.order
        (2, 2)
    """
    remedy = "Give the NAME.json that `build`, `fit` or `enforce` wrote."
    try:
        status = Path(path).stat()
        readable = stat.S_ISREG(status.st_mode) and status.st_size <= _MOST_BYTES
        document = json.loads(Path(path).read_bytes()) if readable else None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). {remedy}") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is damaged or not a model file. {remedy}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: is not a model file. {remedy}") from None
    if status.st_size > _MOST_BYTES:
        raise InputError(f"{path}: is past the limit of {_MOST_BYTES:,} bytes for a model file. {remedy}")
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path}: is not a model file. {remedy}")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path}: has format version {version}; this release reads up to {VERSION}. Upgrade macromodel."
        )
    try:
        if type(version) is not int or version < 1:
            raise ValueError("no valid format version")
        return _without_stale_claims(_model(Entry(document)), document)
    except (ValueError, OverflowError) as error:
        cause = str(error).rstrip(".")
        raise InputError(f"{path}: the model file is damaged ({cause}). Restore it or build it again.") from None


def model_of(model: Model | PathLike) -> Model:
    """The model itself, or the one in that file."""
    loaded = load(model) if isinstance(model, str | os.PathLike) else model
    if not isinstance(loaded, Model):
        raise InputError(f"a {type(model).__name__} is not a model. Give the result of `fit`, `enforce` or `load`.")
    return loaded


def _model(document: Entry) -> Model:
    parameters = ParameterSpace(tuple(map(_parameter, document["parameters"])))
    document["parameters"].require(len(parameters) <= MOST_PARAMETERS, f"are past the limit of {MOST_PARAMETERS}")
    real, pairs = document["real_poles"].scale((None,)), document["complex_poles"].scale((None, 2))
    z0, kind = document["z0"].scale((None,)), document["basis"].choice(BasisKind)
    if (len(real) + 2 * len(pairs)) * len(z0) > _MOST_STATES:
        raise ValueError(f"poles times ports are past the limit of {_MOST_STATES}")
    basis = FrequencyBasis(real, np.ascontiguousarray(pairs).view(complex).ravel())
    terms = ParameterBasis(kind, _terms(document["numerator_terms"]))
    rational: Response
    if document["version"].value == 1:
        below = ParameterBasis(kind, _terms(document["denominator_terms"]))
        numerator = document["numerator"].moderate((None, None, len(z0), len(z0)))
        rational = Rational(basis, terms, below, numerator, document["denominator"].scale((None, None)))
    else:
        paths = np.array([[port.whole(len(z0) - 1) for port in path] for path in document["paths"]], dtype=int)
        delays, numerator = (
            document["delays"].moderate((None, None)),
            document["numerator"].moderate((None, None, None)),
        )
        rational = Delayed(basis, terms, paths, delays, numerator, len(z0))
    port_names = tuple(name.text() for name in document["port_names"])
    document["port_names"].require(len(port_names) in (0, len(z0)), f"are not one for each of the {len(z0)} ports")
    document["band"].scale((2,))
    return Model(
        rational=rational,
        parameters=parameters,
        z0=z0,
        band=_interval(document["band"]),
        port_names=port_names,
        record=document["record"].optional(lambda entry: _record(entry, parameters, len(z0))),
        certificate=document["certificate"].optional(lambda entry: _certificate(entry, parameters)),
        fitted_numerator=document["fitted_numerator"].optional(
            lambda entry: rational.with_numerator(entry.moderate(rational.numerator.shape)).numerator
        ),
    )


def _without_stale_claims(model: Model, document: dict) -> Model:
    """Without errors that were measured on other coefficients, or a proof that leaves out part of the box."""
    # Older files have a digest in the certificate alone.
    digests = [part["digest"] for part in (document["record"], document["certificate"]) if part and "digest" in part]
    if digests and digests[0] != model.digest:
        model = replace(model, record=None)
    box = tuple((parameter.low, parameter.high) for parameter in model.parameters)
    if model.certificate is not None and model.certificate.proved and not tiles(model.certificate.cells, box):
        model = replace(model, certificate=None)
    return model


def _terms(entry: Entry) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple(index.whole(_HIGHEST_INDEX) for index in term) for term in entry)


def _parameter(entry: Entry) -> Parameter:
    name, low, high = entry["name"].text(), entry["low"].number(), entry["high"].number()
    entry.require(name and math.isfinite(high - low), "has no name, or no finite range")
    return Parameter(name, low, high, entry["unit"].text(), entry["logarithmic"].flag())


def _interval(entry: Entry) -> tuple[float, float]:
    low, high = entry.array((2,)).tolist()
    entry.require(low <= high, "does not run from low to high")
    return low, high


def _values(entry: Entry, parameters: ParameterSpace) -> dict[str, float]:
    values = {name: entry[name].number() for name in parameters.names}
    entry.require(entry.value == {} or (values and len(entry.value) == len(values)), "names other parameters")
    _check_inside(entry, np.array([list(values.values())]), parameters)
    return values


def _check_inside(entry: Entry, table: Array, parameters: ParameterSpace) -> None:
    with np.errstate(all="ignore"):
        entry.require((np.abs(parameters.normalize(table)) <= 1 + _ROUNDING).all(), "is outside the parameters' range")


def _errors(entry: Entry, samples: int, ports: int) -> Errors:
    return Errors(*(entry[part.name].sizes((samples, ports, ports)) for part in fields(Errors)))


def _grid(entry: Entry) -> Array:
    grid = entry.sizes((None,))
    entry.require(len(grid) and np.isfinite(grid).all() and (np.diff(grid) > 0).all(), "is empty or does not rise")
    return grid


def _weights(entry: Entry, frequencies: tuple[Array, ...], ports: int) -> tuple[Array, ...]:
    weights = tuple(part.sizes((None, None, None)) for part in entry)
    entry.require([len(part) for part in weights] == [len(grid) for grid in frequencies], "do not match the samples")
    entry.require(all({*part.shape[1:]} <= {1, ports} for part in weights), "do not match the ports")
    entry.require(all(np.isfinite(part).all() for part in weights), "are not finite")
    return weights


def _record(entry: Entry, parameters: ParameterSpace, ports: int) -> FitRecord:
    frequencies = tuple(map(_grid, entry["frequencies"]))
    count = len(frequencies)
    entry.require(count, "has no samples")
    left_out = tuple(sample.whole(count - 1) for sample in entry["left_out"])
    record = FitRecord(
        samples=entry["samples"].array((count, len(parameters))),
        frequencies=frequencies,
        errors=_errors(entry["errors"], count, ports),
        misfit=entry["misfit"].size(),
        errors_are_bounds=entry["errors_are_bounds"].flag(),
        errors_before_enforcement=entry["errors_before_enforcement"].optional(lambda own: _errors(own, count, ports)),
        left_out=left_out,
        left_out_errors=entry["left_out_errors"].optional(lambda own: _errors(own, len(left_out), ports)),
        error_between=entry["error_between"].optional(Entry.size),
        too_coarse=entry["too_coarse"].flag(),
        next_samples=tuple(_values(own, parameters) for own in entry["next_samples"]),
        tolerance=entry["tolerance"].optional(Entry.size),
        noise=entry["noise"].size(),
        weighting=entry["weighting"].choice(Weighting),
        weights=entry["weights"].optional(lambda own: _weights(own, frequencies, ports)),
        notes=tuple(note.text() for note in entry["notes"]),
        accuracy=entry.added("accuracy", None).optional(lambda own: _accuracy(own, parameters, ports)),
        dc=entry.added("dc", FitRecord.dc).choice(DcOrigin),
        screened=entry.added("screened", FitRecord.screened).flag(),
    )
    _check_inside(entry["samples"], record.samples, parameters)
    # NaN would pass every comparison with a limit.
    entry["errors"].require(np.isfinite([record.errors.worst, record.misfit, record.noise]).all(), "are not finite")
    entry["tolerance"].require(record.tolerance is None or 0 < record.tolerance < math.inf, "is not a positive number")
    entry["left_out_errors"].require(bool(left_out) == (record.left_out_errors is not None), "do not match left_out")
    entry["error_between"].require(record.error_between is not None or not record.too_coarse, "is missing")
    return record


def _accuracy(entry: Entry, parameters: ParameterSpace, ports: int) -> Accuracy:
    accuracy = Accuracy(
        rms=entry["rms"].size(),
        at_samples=_deviation(entry["at_samples"], parameters),
        between=entry["between"].optional(lambda own: _deviation(own, parameters)),
        misleading=entry["misleading"].optional(lambda own: _deviation(own, parameters)),
        obstacle=entry["obstacle"].text(),
        noise=entry["noise"].optional(lambda own: _floor(own, ports)),
        scatter=entry["scatter"].optional(lambda own: _floor(own, ports)),
        active=entry["active"].flag(),
        reweighted=entry["reweighted"].flag(),
    )
    entry["rms"].require(0 < accuracy.rms < math.inf, "is not a positive number")
    entry["scatter"].require((accuracy.noise is None) == (accuracy.scatter is None), "does not match noise")
    return accuracy


def _deviation(entry: Entry, parameters: ParameterSpace) -> Deviation:
    ratio, limit, frequency = (entry[key].size() for key in ("ratio", "limit", "frequency"))
    entry.require(math.isfinite(ratio + limit + frequency), "is not finite")
    return Deviation(
        quantity=entry["quantity"].text(),
        ratio=ratio,
        limit=limit,
        frequency=frequency,
        values=_values(entry["values"], parameters),
        between=entry["between"].flag(),
    )


def _floor(entry: Entry, ports: int) -> Floor:
    omega = _grid(entry["omega"])
    sizes = entry["sizes"].sizes((len(omega), ports, ports))
    entry["sizes"].require(np.isfinite(sizes).all(), "are not finite")
    return Floor(omega, sizes)


def _violation(entry: Entry, parameters: ParameterSpace) -> Violation:
    frequency, gain = entry["frequency"].size(), entry["gain"].size()
    entry.require(not math.isnan(frequency + gain), "is not a number")
    return Violation(_values(entry["values"], parameters), frequency, gain, _interval(entry["band"]))


def _cell(entry: Entry, parameters: ParameterSpace) -> tuple[tuple[float, float], ...]:
    _check_inside(entry, entry.array((len(parameters), 2)).T, parameters)
    return tuple(map(_interval, entry))


def _probe(entry: Entry, parameters: ParameterSpace) -> tuple[tuple[float, ...], float]:
    parts = list(entry)
    entry.require(len(parts) == 2, "is not a point and a number")
    return tuple(parts[0].array((len(parameters),)).tolist()), parts[1].number()


def _certificate(entry: Entry, parameters: ParameterSpace) -> Certificate:
    certificate = Certificate(
        verdict=entry["verdict"].choice(Verdict),
        method=entry["method"].choice(Method),
        digest=entry["digest"].text(),
        stable=entry["stable"].optional(Entry.flag),
        unstable_at=entry["unstable_at"].optional(lambda own: _values(own, parameters)),
        margin=entry["margin"].size(),
        peak_gain=entry["peak_gain"].optional(Entry.size),
        violations=tuple(_violation(own, parameters) for own in entry["violations"]),
        cells=tuple(_cell(own, parameters) for own in entry["cells"]),
        eigenproblems=entry["eigenproblems"].whole(),
        psi=tuple(_probe(own, parameters) for own in entry["psi"]),
        reason=entry["reason"].text(),
    )
    refuted = bool(certificate.violations) or certificate.stable is False
    entry["verdict"].require(refuted == (certificate.verdict == "refuted"), "does not match the violations found")
    entry["verdict"].require(certificate.method in ("proof", "exact") or not certificate.proved, "needs a proof")
    entry["unstable_at"].require(certificate.unstable_at is None or certificate.stable is False, "contradicts stable")
    entry["margin"].require(certificate.margin < 1, "is not below 1")
    return certificate
