"""`build`: the steps in order."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from macromodel.errors import CheckFailed, InputError
from macromodel.exporting import check_options, render_files
from macromodel.files import PathLike, protect
from macromodel.model.storage import dumps
from macromodel.model.sweep import Sweep
from macromodel.monitor import Progress
from macromodel.passivity import check, enforce
from macromodel.passivity.checker import CHECKER_FILE, checker_text
from macromodel.passivity.enforcing import ActiveDevice
from macromodel.reading import read_sweep
from macromodel.reporting import Report
from macromodel.reporting.delivery import Delivery
from macromodel.reporting.provenance import input_hashes
from macromodel.reporting.request import Request
from macromodel.reporting.writing import assess, write_all
from macromodel.selection import fit
from macromodel.selection.options import band_of, spaces_to_try
from macromodel.settings import options_for, read_settings, refuse_reshaping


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

    `format` is one or several, or "all"; by default ngspice and Verilog-A. An active device raises `CheckFailed`,
    unless `allow_active` asks for a stable model that is marked as not passive. `options` are those of `fit`,
    `export` and `report`, and those of `read_sweep` for files. Arguments win over the TOML file `config`.
    """
    settings = read_settings(config, name=name, format=format, allow_active=allow_active, **options)
    delivery = Delivery.of(settings)
    checker = {CHECKER_FILE: checker_text()} if settings.get("checker") else {}
    outputs = [Path(output, file) for file in (*delivery.file_names(), *checker)]
    if isinstance(inputs, Sweep):
        refuse_reshaping(settings)
    sweep = (
        inputs if isinstance(inputs, Sweep) else read_sweep(inputs, progress=progress, **options_for("read", settings))
    )

    # Whatever can be refused is refused before the fit.
    space = spaces_to_try(sweep, {})[0]
    check_options(sweep.ports, space, **delivery.export_options)
    Request.of(settings, sweep.z0, band_of(sweep, settings.get("band")), space)
    sources = [] if config is None else [config]
    protect([*sweep.files, *sources], outputs)
    hashes = input_hashes(sweep.files, sources)

    model, obstacle = fit(sweep, progress=progress, **options_for("fit", settings)), ""
    if checker and model.longest_delay:
        raise InputError("the checker does not cover a model with delays. Leave out --checker, or give --no-delays.")
    try:
        model = enforce(model, sweep, progress=progress)
    except CheckFailed as failure:
        if isinstance(failure, ActiveDevice) and not settings.get("allow_active"):
            raise ActiveDevice(" Note: ".join([f"{sweep.label(0)}: {failure}", *sweep.notes])) from None
        model, obstacle = replace(model, certificate=check(model, progress=progress)), str(failure)

    netlists = render_files(model, formats=delivery.formats, name=delivery.name, **delivery.export_options)
    delivery = replace(delivery, texts={delivery.model_file: dumps(model), **netlists, **checker})
    result = Build(**vars(assess(model, sweep, settings, delivery, hashes, progress, obstacle)))
    return write_all(result, delivery.texts, output, progress)
