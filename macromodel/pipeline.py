"""`build`: the steps in order."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from macromodel.budget import GRACE, Budget, OutOfTime
from macromodel.errors import CheckFailed
from macromodel.exporting import check_options, render_files
from macromodel.files import PathLike, protect
from macromodel.memory import require_memory
from macromodel.model.model import Model
from macromodel.model.storage import dumps
from macromodel.model.sweep import Sweep
from macromodel.monitor import Progress
from macromodel.passivity import check, enforce
from macromodel.passivity.checker import CHECKER_FILES, checker_for
from macromodel.passivity.checking import stable_certificate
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

# Of the time that is left, the share for the search, and then for enforcement and proof. The simulators get the rest.
_SEARCH_SHARE, _PROOF_SHARE = 0.4, 0.8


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
    if isinstance(inputs, Sweep):
        refuse_reshaping(settings)
    sweep = (
        inputs if isinstance(inputs, Sweep) else read_sweep(inputs, progress=progress, **options_for("read", settings))
    )

    # Whatever can be refused is refused before the fit.
    space, band = spaces_to_try(sweep, {})[0], band_of(sweep, settings.get("band"))
    require_memory(sweep, band, settings.get("delays"), passive=True)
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
    result = Build(**vars(assess(model, sweep, settings, delivery, hashes, budget, obstacle)))
    return write_all(result, delivery.texts, output, budget)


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
