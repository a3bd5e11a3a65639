"""Trying a model's netlist in ngspice and its module in VACASK."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from macromodel.errors import InputError, ToolMissing
from macromodel.exporting.freezing import freeze
from macromodel.files import PathLike, protect, write_together
from macromodel.model.model import Model
from macromodel.model.storage import model_of
from macromodel.monitor import Monitor, Progress, serial_blas
from macromodel.simulation.bench import Bench
from macromodel.simulation.device import Device, prepare, prepare_module
from macromodel.simulation.effort import Effort, effort_for
from macromodel.simulation.module_checks import ModuleChecks
from macromodel.simulation.netlist_checks import NetlistChecks
from macromodel.simulation.ngspice import TIME_LIMIT, Ngspice
from macromodel.simulation.result import Outcome, Verification
from macromodel.simulation.sampling import Site, choose_sites
from macromodel.simulation.step import Step, plan_step
from macromodel.simulation.vacask import Vacask

NO_TIME = "the time limit was reached. Allow more time, or run `macromodel verify` on the model."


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
    """Simulate a model's SPICE netlist and its Verilog-A module at sampled parameter values.

    The files must equal the model, show no gain, and not grow with any load. With neither file, fresh exports of both
    are tried; with only `netlist`, no module is.

    Args:
        model: A model, or the path of its file.
        netlist: The file to try in ngspice.
        veriloga: The file to try in VACASK. Without OpenVAF and VACASK, it is reported as not run.
        at: Frozen values that the files' headers do not state.
        allow_active: Whether a model that is not proved passive only has to equal the files, and be stable with
            matched ports.
        benches: A folder to write the decks into.
        progress: A function that is called with a line of text at each step.
        time_limit: Seconds for each run of a simulator.

    Returns:
        What the simulators found, also if a check failed: see `passed` and `failures`.

    Raises:
        InputError: If a file or an option is not valid, or `benches` cannot be written.
        ToolMissing: Without ngspice's shared library.
        CheckFailed: If one run takes more than `time_limit`.

    Examples:
        >>> import macromodel
        >>> sweep = macromodel.read_sweep("examples/parts/coil.s2p")
        >>> fitted = macromodel.fit(sweep, poles=2, weights="absolute")
        >>> model = macromodel.enforce(fitted, sweep)
        >>> macromodel.verify(model, netlist=macromodel.export(model, "coil.sp")).passed
        True
    """
    if benches is not None:
        protect([], [Path(benches, "bench")])
    *_, whole = verify_in_stages(model_of(model), netlist, veriloga, at, allow_active, benches, progress, time_limit)
    return whole


def verify_in_stages(
    model: Model,
    netlist: PathLike | None,
    veriloga: PathLike | None,
    at: Mapping[str, float] | None = None,
    allow_active: bool = False,
    benches: PathLike | None = None,
    progress: Progress | None = None,
    time_limit: float = TIME_LIMIT,
) -> Iterator[Verification]:
    """What stands if time runs out after the netlist, and then the whole."""
    monitor = Monitor(progress)
    with Ngspice(time_limit) as ngspice, serial_blas():
        device, module = _devices(model, netlist, veriloga, ngspice.folder, at)
        free, effort = freeze(model, device.frozen), effort_for(model)
        monitor.say("choosing the points to simulate")
        sites = choose_sites(free, effort.sites, model.certificate, search=not effort.many_ports)
        steps = _steps(free, sites, effort)

        bench = Bench(ngspice, device, free, effort)
        active = allow_active and not (model.certificate and model.certificate.proved)
        checks = NetlistChecks(bench, sites, active)
        spice, decks = checks.run(steps, monitor), bench.decks
        yield Verification(spice, Outcome(reason=NO_TIME), tuple(checks.waveforms))

        compiled = Outcome(reason="no module was given")
        if module is not None and effort.brief:
            compiled = Outcome(reason="compiling a module of this size takes too long")
        elif module is not None:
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
    yield Verification(spice, compiled, tuple(checks.waveforms))


def _steps(model: Model, sites: list[Site], effort: Effort) -> dict[Site, Step]:
    steps = {
        site: plan_step(model, site.point, number % model.ports, effort.periods, effort.stretch)
        for number, site in enumerate(sites[:1] if effort.many_ports else sites)
        if site.stable and effort.transients
    }
    if effort.brief and not model.longest_delay:
        return {site: step.shortened() for site, step in steps.items()}
    return steps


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
