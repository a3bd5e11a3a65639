"""`report`: judging a model against data, masks and simulators, and writing that down."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from macromodel.exporting.writing import default_name, require_model
from macromodel.files import PathLike, protect, text_hashes
from macromodel.inspection.quality import Quality
from macromodel.model.model import Model
from macromodel.model.storage import load
from macromodel.model.sweep import Sweep
from macromodel.monitor import Monitor, Progress, serial_blas
from macromodel.passivity import check
from macromodel.progress import Notice
from macromodel.reading import read_sweep
from macromodel.reporting.channel import Channel
from macromodel.reporting.comparison import compare
from macromodel.reporting.delivery import REPORT_FILES, Delivery
from macromodel.reporting.entries import Pairs
from macromodel.reporting.folder import Folder, locked
from macromodel.reporting.margins import margin_of
from macromodel.reporting.page import page
from macromodel.reporting.provenance import input_hashes, provenance
from macromodel.reporting.request import Request
from macromodel.reporting.result import Report
from macromodel.reporting.trials import try_eyes, try_files
from macromodel.reporting.verdict import accuracy_line, masks_line, passivity_line, simulation_lines
from macromodel.selection.options import check_tolerance
from macromodel.settings import options_for, read_settings, refuse_reshaping

AnyReport = TypeVar("AnyReport", bound=Report)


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
    """Judge `model` against `inputs`, which the fit need not have seen, and write the report into `output`, if given.

    `netlist` and `veriloga` are the files to simulate; without them, fresh exports are. `masks` are sentences such
    as "S21 above -3 dB from 1 to 5 GHz". `pairs` lists the two ports of each differential pair, and `path` the
    ports, or pairs, from and to which the signal runs. `bit_rate`, in bit/s, adds eye diagrams. `rise_time`, in
    seconds, is that of the TDR and step response. `pattern`, `select`, `fill_symmetric`, `ports` and `single_ended`
    are those of `read_sweep`. `part_number`, `revision` and `author` go on the page's head.
    Arguments win over the TOML file `config`.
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
    if isinstance(inputs, Sweep):
        refuse_reshaping(settings)
    sweep = (
        inputs if isinstance(inputs, Sweep) else read_sweep(inputs, progress=progress, **options_for("read", settings))
    )
    sources = [*filter(None, [model_file, config]), *existing.values()]
    protect([*sources, *sweep.files], [Path(output, file) for file in REPORT_FILES if output is not None])

    result = assess(loaded, sweep, settings, delivery, input_hashes(sweep.files, sources), progress)
    return result if output is None else write_all(result, {}, output, progress)


def assess(
    model: Model,
    sweep: Sweep,
    settings: Mapping[str, Any],
    delivery: Delivery,
    hashes: Mapping[str, str],
    progress: Progress | None,
    obstacle: str = "",
) -> Report:
    """`hashes` are those of the inputs. `obstacle` is why enforcement gave up, if it did."""
    request = Request.of(settings, model.z0, model.band, model.parameters)
    instances = delivery.instances(model)
    with serial_blas():
        Monitor(progress).say("comparing with the data")
        comparison = compare(model, sweep, settings.get("tolerance"))
        channel = Channel.of(model, request.ports, request.path)
        margins = [margin_of(model, mask) for mask in request.masks]
    # A model drops a certificate that is not for its own coefficients, so one that is there can be relied on.
    certificate = model.certificate
    if certificate is None or certificate.method not in ("proof", "exact"):
        certificate = check(model, progress=progress)
        model = replace(model, certificate=certificate)

    passivity = passivity_line(certificate, settings.get("allow_active", False), obstacle)
    trials = try_files(model, delivery, not passivity.required, progress)
    eyes, eye_notes = try_eyes(model, channel, request.bit_rate, progress) if request.bit_rate else ([], [])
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


def write_all(result: AnyReport, texts: Mapping[str, str], output: PathLike, progress: Progress | None) -> AnyReport:
    """Write the report's files together with `texts`, which are by file name."""
    Monitor(progress).say("drawing the report")
    with locked(Path(output)), serial_blas():
        folder = Folder(Path(output), result.name, result.model.digest, texts)
        result = replace(result, notes=(*result.notes, *folder.notes))
        own = json.dumps(result.facts, indent=1, allow_nan=False) + "\n", page(result)
        files = {**texts, **dict(zip(REPORT_FILES, own, strict=True))}
        changes = folder.write(files)
    for change in changes:
        Monitor(progress).say(Notice(f"{output}: {change}"))
    return replace(result, files=tuple(Path(output, name) for name in files))
