"""`build` and `report`: the steps in order.

build    read -> fit -> enforce and prove -> export -> compare -> simulate -> judge -> draw -> write
report   read a model and its data ------------------> the same
"""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from macromodel.budget import GRACE, Budget, OutOfTime
from macromodel.delivery.files import REPORT_FILES, Delivery
from macromodel.delivery.folder import Folder, locked
from macromodel.delivery.provenance import input_hashes, provenance
from macromodel.enforcement import enforce
from macromodel.enforcement.enforcing import ActiveDevice
from macromodel.errors import CheckFailed
from macromodel.exporting import check_options, render_files
from macromodel.exporting.writing import default_name, require_model
from macromodel.files import PathLike, protect, text_hashes
from macromodel.inspection.quality import Quality
from macromodel.judging.channel import Channel
from macromodel.judging.comparison import compare
from macromodel.judging.entries import Pairs
from macromodel.judging.margins import margin_of
from macromodel.judging.request import Request
from macromodel.judging.trials import try_eyes, try_files
from macromodel.judging.verdict import accuracy_line, masks_line, passivity_line, simulation_lines
from macromodel.memory import require_memory
from macromodel.model.model import Model, dumps
from macromodel.model.storage import load
from macromodel.model.sweep import Sweep
from macromodel.monitor import Progress, serial_blas
from macromodel.passivity import check
from macromodel.passivity.checker import CHECKER_FILES, checker_for
from macromodel.passivity.checking import stable_certificate
from macromodel.progress import Notice
from macromodel.reading import read_sweep
from macromodel.reporting import Report
from macromodel.reporting.page import brief_page, page
from macromodel.selection import fit
from macromodel.selection.options import band_of, check_tolerance, spaces_to_try
from macromodel.settings import options_for, read_settings, refuse_reshaping

# Of the time that is left, the share for the search, and then for enforcement and proof. The simulators get the rest.
_SEARCH_SHARE, _PROOF_SHARE = 0.4, 0.8

_NO_FIGURES = "the time limit left no time for the report's figures. `macromodel report` draws them."
_NO_MEMORY = "the memory ran out for the report's figures. `macromodel report` on a larger machine draws them."

AnyReport = TypeVar("AnyReport", bound=Report)


class Build(Report):
    """What `build` made and found. Its files are written whatever the status."""


def build(
    inputs: Sweep | PathLike | Sequence[PathLike],
    output: PathLike,
    *,
    config: PathLike | None = None,
    name: str | None = None,
    format: str | Sequence[str] | None = None,
    allow_active: bool | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Build:
    """Fit, enforce, prove, export, simulate and report, and write the results into the folder `output`.

    Args:
        inputs: A `Sweep`, or files or a folder as for `read_sweep`.
        output: The folder to write into. It is made if need be.
        config: A TOML file of options. Arguments win over it.
        name: Of the subcircuit and its files; "model" by default.
        format: One dialect, several, or "all"; by default ngspice and Verilog-A.
        allow_active: Whether to accept a stable model of an active device, marked as not passive.
        progress: A function that is called with a line of text at each step.
        **options: Those of `fit`, `export` and `report`, and those of `read_sweep` for files. Here `time_limit` is
            for all the steps after reading. What was not proved or simulated in time is reported as such.

    Returns:
        What was made and found, also if a check failed: see `status`, `failures`, `model` and `files`.

    Raises:
        InputError: If the data or an option is not valid, `output` cannot be written, or the memory is too small.
        CheckFailed: If there is no stable model, or none in time, or the device is active.

    Examples:
        >>> import macromodel
        >>> result = macromodel.build("examples/parts/coil.s2p", "out", name="coil", poles=2, weights="absolute")
        >>> result.model.certificate.proved
        True
        >>> sorted(path.name for path in result.files)
        ['coil.json', 'coil.ngspice.sp', 'coil.va', 'report.html', 'report.json']
    """
    settings = read_settings(config, name=name, format=format, allow_active=allow_active, **options)
    delivery = Delivery.of(settings)
    checkers = CHECKER_FILES if settings.get("checker") else ()
    outputs = [Path(output, file) for file in (*delivery.file_names(), *checkers)]
    protect([], outputs)
    sweep = _sweep(inputs, settings, progress)

    # Whatever can be refused is refused before the fit.
    space, band = spaces_to_try(sweep, {})[0], band_of(sweep, settings.get("band"))
    require_memory(sweep, band, settings.get("delays"), settings.get("weights", "circuit"))
    check_options(sweep.ports, space, **delivery.export_options)
    Request.of(settings, sweep.z0, band, space)
    sources = [] if config is None else [config]
    protect([*sweep.files, *sources], outputs)
    hashes = input_hashes(sweep.files, sources)

    budget = Budget(settings.get("time_limit"), progress)
    model = _fitted(sweep, options_for("fit", settings), budget)
    checker = checker_for(model) if checkers else {}
    model, obstacle = _enforced(model, sweep, settings.get("allow_active", False), budget)

    netlists = render_files(model, formats=delivery.formats, name=delivery.name, **delivery.export_options)
    delivery = replace(delivery, texts={delivery.model_file: dumps(model), **netlists, **checker})
    result = Build(**vars(_judged(model, sweep, settings, delivery, hashes, budget, obstacle)))
    return _written(result, delivery.texts, output, budget)


def report(
    model: Model | PathLike,
    inputs: Sweep | PathLike | Sequence[PathLike],
    output: PathLike | None = None,
    *,
    config: PathLike | None = None,
    name: str | None = None,
    netlist: PathLike | None = None,
    veriloga: PathLike | None = None,
    tolerance: float | None = None,
    allow_active: bool | None = None,
    masks: Sequence[str] | None = None,
    pairs: Pairs | None = None,
    path: Sequence[int] | None = None,
    bit_rate: float | None = None,
    rise_time: float | None = None,
    pattern: str | None = None,
    select: Sequence[str] | None = None,
    fill_symmetric: bool | None = None,
    ports: Sequence[int | str] | None = None,
    single_ended: bool | None = None,
    part_number: str | None = None,
    revision: str | None = None,
    author: str | None = None,
    progress: Progress | None = None,
) -> Report:
    """Judge `model` against data, masks and the simulators.

    Args:
        model: A model, or the path of its file.
        inputs: A `Sweep`, or files or a folder as for `read_sweep`. The fit need not have seen them.
        output: The folder for report.html and report.json. Without it nothing is written.
        config: A TOML file of options. Arguments win over it.
        name: Of the subcircuit.
        netlist: The ngspice file to simulate; by default a fresh export.
        veriloga: The Verilog-A file to simulate; by default a fresh export.
        tolerance: The largest error that passes; by default that of the fit.
        allow_active: Whether to accept a stable model that is not passive.
        masks: Sentences such as "S21 above -3 dB from 1 to 5 GHz".
        pairs: The two ports of each differential pair.
        path: The ports, or pairs, from and to which the signal runs.
        bit_rate: In bit/s. It adds eye diagrams.
        rise_time: In seconds, of the TDR and the step response.
        pattern: As for `read_sweep`.
        select: As for `read_sweep`.
        fill_symmetric: As for `read_sweep`.
        ports: As for `read_sweep`.
        single_ended: As for `read_sweep`.
        part_number: Text for the page's head.
        revision: Text for the page's head.
        author: Text for the page's head.
        progress: A function that is called with a line of text at each step.

    Returns:
        What was found, also if a check failed or a simulator is missing: see `status`, `failures` and `checks`.

    Raises:
        InputError: If a file or an option is not valid, the data does not suit the model, or `output` cannot be
            written.

    Examples:
        >>> import macromodel
        >>> sweep = macromodel.read_sweep("examples/parts/coil.s2p")
        >>> fitted = macromodel.fit(sweep, poles=2, weights="absolute")
        >>> result = macromodel.report(macromodel.enforce(fitted, sweep), sweep, masks=["S21 below 0 dB"])
        >>> result.checks["passivity"].state, result.checks["masks"].state
        ('passed', 'passed')
    """
    given = {"name": name, "tolerance": tolerance, "allow_active": allow_active, "masks": masks, "pairs": pairs}
    given |= {"part_number": part_number, "revision": revision, "author": author}
    reading: dict[str, Any] = {"pattern": pattern, "select": select, "fill_symmetric": fill_symmetric}
    reading |= {"ports": ports, "single_ended": single_ended}
    settings = read_settings(config, **given, path=path, bit_rate=bit_rate, rise_time=rise_time, **reading)
    unused = options_for("fit", settings).keys() - {"tolerance"}
    settings = {key: value for key, value in settings.items() if key not in unused}
    check_tolerance(settings.get("tolerance"))
    model_file = Path(model) if isinstance(model, str | os.PathLike) else None
    loaded = load(model_file) if model_file else model
    require_model(loaded)
    assert isinstance(loaded, Model)
    existing = {format: Path(file) for format, file in [("ngspice", netlist), ("veriloga", veriloga)] if file}
    delivery = replace(Delivery.of(settings, default_name(model_file or "")), existing=existing)
    sweep = _sweep(inputs, settings, progress)
    sources = [*filter(None, [model_file, config]), *existing.values()]
    protect([*sources, *sweep.files], [Path(output, file) for file in REPORT_FILES if output is not None])

    budget = Budget(progress=progress)
    result = _judged(loaded, sweep, settings, delivery, input_hashes(sweep.files, sources), budget)
    return result if output is None else _written(result, {}, output, budget)


def _sweep(
    inputs: Sweep | PathLike | Sequence[PathLike], settings: Mapping[str, Any], progress: Progress | None
) -> Sweep:
    if isinstance(inputs, Sweep):
        refuse_reshaping(settings)
        return inputs
    return read_sweep(inputs, progress=progress, **options_for("read", settings))


def _fitted(sweep: Sweep, options: dict[str, Any], budget: Budget) -> Model:
    options = options | {"time_limit": budget.share(_SEARCH_SHARE)}
    try:
        return budget.run(lambda progress: fit(sweep, progress=progress, **options), grace=GRACE)
    except OutOfTime:
        raise CheckFailed(
            f"{sweep.label(0)}: the time limit was reached before there was a stable model. "
            "Allow more time, or ask for less with --poles, --ports or --band."
        ) from None


def _enforced(model: Model, sweep: Sweep, allow_active: bool, budget: Budget) -> tuple[Model, str]:
    """The passive model; or else the fitted one with what is known of it, and why enforcement gave up."""
    obstacle = ""
    try:
        try:
            return budget.run(lambda progress: enforce(model, sweep, progress=progress), _PROOF_SHARE), ""
        except OutOfTime:
            raise
        except CheckFailed as failure:
            if isinstance(failure, ActiveDevice) and not allow_active:
                raise ActiveDevice(" Note: ".join([f"{sweep.label(0)}: {failure}", *sweep.notes])) from None
            obstacle = str(failure)
        certificate = budget.run(lambda progress: check(model, progress=progress), _PROOF_SHARE)
    except OutOfTime as failure:
        # The fit has proved it stable, and no more is claimed.
        certificate = replace(stable_certificate(model), method="proof", reason=str(failure))
        obstacle = obstacle or f"{failure} before the model was proved passive. Allow more time."
    return replace(model, certificate=certificate), obstacle


def _judged(
    model: Model,
    sweep: Sweep,
    settings: Mapping[str, Any],
    delivery: Delivery,
    hashes: Mapping[str, str],
    budget: Budget,
    obstacle: str = "",
) -> Report:
    """Measure, prove if need be, simulate, and give each check its line of the verdict.

    `hashes` are those of the inputs. `obstacle` is why enforcement gave up, if it did.
    """
    request = Request.of(settings, model.z0, model.band, model.parameters)
    instances = delivery.instances(model)
    with serial_blas():
        budget.progress("comparing with the data")
        comparison = compare(model, sweep, settings.get("tolerance"))
        channel = Channel.of(model, request.ports, request.path)
        margins = [margin_of(model, mask) for mask in request.masks]
    # A model drops a certificate that is not for its own coefficients, so one that is there can be relied on.
    certificate = model.certificate
    if certificate is None or certificate.method not in ("proof", "exact"):
        certificate = check(model, progress=budget.progress)
        model = replace(model, certificate=certificate)
    passivity = passivity_line(certificate, settings.get("allow_active", False), obstacle)

    trials = try_files(model, delivery, not passivity.required, budget)
    eyes, eye_notes = try_eyes(model, channel, request.bit_rate, budget) if request.bit_rate else ([], [])

    checks = {"accuracy": accuracy_line(comparison), "passivity": passivity, **simulation_lines(trials, delivery)}
    doubts = [doubt for margin in margins for doubt in margin.doubts(comparison.samples)]
    return Report(
        name=delivery.name,
        model=model,
        checks=checks | ({"masks": masks_line(margins)} if margins else {}),
        masks=margins,
        verification=trials.verification,
        eyes=eyes,
        quality=Quality.of(sweep),
        notes=(*comparison.record.notes, *sweep.notes, *comparison.notes, *doubts, *eye_notes),
        provenance=provenance(hashes, text_hashes(delivery.texts), settings),
        comparison=comparison,
        request=request,
        channel=channel,
        instances=instances,
    )


def _written(result: AnyReport, texts: Mapping[str, str], output: PathLike, budget: Budget) -> AnyReport:
    """Write the report's files together with `texts`, which are by file name."""
    budget.progress("drawing the report")
    with locked(Path(output)), serial_blas():
        folder = Folder(Path(output), result.name, result.model.digest, texts)
        result = replace(result, notes=(*result.notes, *folder.notes))
        try:
            html = budget.run(lambda _: page(result), grace=GRACE)
        except (OutOfTime, MemoryError) as failure:
            # The model and its checks are worth more than the figures.
            note = _NO_FIGURES if isinstance(failure, OutOfTime) else _NO_MEMORY
            result = replace(result, notes=(*result.notes, note))
            html = brief_page(result)
        own = json.dumps(result.facts, indent=1, allow_nan=False) + "\n", html
        files = {**texts, **dict(zip(REPORT_FILES, own, strict=True))}
        changes = folder.write(files)
    for change in changes:
        budget.progress(Notice(f"{output}: {change}"))
    return replace(result, files=tuple(Path(output, name) for name in files))
