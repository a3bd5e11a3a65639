"""Trying a model's netlist in ngspice and its module in VACASK."""

from collections.abc import Mapping
from pathlib import Path

from macromodel.errors import InputError, ToolMissing
from macromodel.exporting.freezing import freeze
from macromodel.exporting.writing import model_of
from macromodel.files import PathLike, write_together
from macromodel.model.model import Model
from macromodel.monitor import Monitor, Progress, serial_blas
from macromodel.simulation.bench import Bench
from macromodel.simulation.device import Device, prepare, prepare_module
from macromodel.simulation.effort import effort_for
from macromodel.simulation.module_checks import ModuleChecks
from macromodel.simulation.netlist_checks import NetlistChecks
from macromodel.simulation.ngspice import TIME_LIMIT, Ngspice
from macromodel.simulation.result import Outcome, Verification
from macromodel.simulation.sampling import choose_sites
from macromodel.simulation.step import plan_step
from macromodel.simulation.vacask import Vacask


def verify(
    model: Model | PathLike,
    *,
    netlist: PathLike | None = None,
    veriloga: PathLike | None = None,
    at: Mapping[str, float] | None = None,
    allow_active: bool = False,
    benches: PathLike | None = None,
    progress: Progress | None = None,
    time_limit: float = TIME_LIMIT,
) -> Verification:
    """Simulate a model's SPICE `netlist` and its `veriloga` module at sampled parameter values.

    With neither file, fresh exports of both are tried; with only `netlist`, no module is. The files must equal
    the model, show no gain, and not grow with any load. With `allow_active`, a model that is not proved passive
    only has to equal the files and be stable with matched ports. `at` gives frozen values that the files' headers
    do not state. The decks are written into the folder `benches`, if one is given.

    Raises `ToolMissing` without ngspice's shared library, and `CheckFailed` if one run takes more than
    `time_limit` seconds. Without OpenVAF and VACASK, the module is reported as not run.
    """
    model = model_of(model)
    monitor = Monitor(progress)
    with Ngspice(time_limit) as ngspice, serial_blas():
        device, module = _devices(model, netlist, veriloga, ngspice.folder, at)
        free, effort = freeze(model, device.frozen), effort_for(model)
        monitor.say("choosing the points to simulate")
        sites = choose_sites(free, effort.sites, model.certificate)
        steps = {
            site: plan_step(free, site.point, number % model.ports, effort.periods, effort.stretch)
            for number, site in enumerate(sites)
            if site.stable
        }

        bench = Bench(ngspice, device, free, effort)
        active = allow_active and not (model.certificate and model.certificate.proved)
        checks = NetlistChecks(bench, sites, active)
        spice, decks = checks.run(steps, monitor), bench.decks

        compiled = Outcome(reason="no module was given")
        if module is not None:
            try:
                module_checks = ModuleChecks(Vacask(ngspice.folder, time_limit), module, free, effort)
            except ToolMissing as missing:
                compiled = Outcome(reason=str(missing))
            else:
                compiled = module_checks.run(sites, steps, checks.responses, monitor)
                decks = decks | module_checks.decks

        if benches is not None:
            sources = [*ngspice.folder.glob("*.sp"), *ngspice.folder.glob("*.va")]
            texts = decks | {path.name: path.read_text(encoding="utf-8", errors="replace") for path in sources}
            inputs = [path for path in (netlist, veriloga) if path is not None]
            write_together({Path(benches, name): text for name, text in texts.items()}, inputs=inputs)
    return Verification(spice, compiled, tuple(checks.waveforms))


def _devices(
    model: Model, netlist: PathLike | None, veriloga: PathLike | None, folder: Path, at: Mapping[str, float] | None
) -> tuple[Device, Device | None]:
    if netlist is None:
        module = prepare_module(model, veriloga, folder, at)
        return prepare(model, None, folder, module.frozen), module
    device = prepare(model, netlist, folder, at)
    if veriloga is None:
        return device, None
    module = prepare_module(model, veriloga, folder, at)
    if module.frozen != device.frozen:
        raise InputError(f"{netlist} and {veriloga} have different frozen values. Verify them one at a time.")
    return device, module
