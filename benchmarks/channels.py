"""Long channels, with delays and without: python -m benchmarks.channels [GROUP...] --data FOLDER [--released FOLDER]

    cable       fit, enforcement and proof of a measured cable, against `--poles 1284` at commit 60c7656
    backplane   the same for a backplane, against scikit-rf
    pulse       the backplane in ngspice: against the inverse transform of its data, and against a model without delays

Times are processor time on one thread, without imports and reading. Memory is the peak resident size. The status is 1
if a target is missed.
"""

import argparse
import json
import math
import os
import resource
import signal
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import skrf

from benchmarks.data import add_data_option, opened

ROOT = Path(__file__).resolve().parents[1]
CABLE, BACKPLANE = "CABLE1_RX_pair.s4p", "SerDes_Demo_02_Thru.s4p"
# The backplane's first row breaks the trend of the others, so no tool is judged by it.
FROM_HZ = 1e8
RELEASED_POLES, FASTER, STOPPED_AT, MOST_MEGABYTES = 1284, 20, 25, 2000
# scikit-rf's own choice of order is too low for the backplane's delay, so it is also given enough poles for that.
THEIR_FITS = {"`auto_fit`": {}, "`vector_fit`": {"n_poles_real": 2, "n_poles_cmplx": 150}}
# One bit at 10 Gbit/s, its edges, and the simulator's step, which is a twentieth of a period at the band's edge.
BIT, EDGE, STEP = 100e-12, 30e-12, 1.6e-12
PULSE_SHARE = 0.01
# Ports 1 and 3 are the near end of the pair.
NEAR, FAR = np.array([1, 0, -1, 0]), np.array([0, 1, 0, -1])
_TREND_ROWS = 4

Row = tuple[str, str, bool | None]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    error: float = math.nan
    remark: str = ""
    stopped: bool = False

    def __str__(self) -> str:
        parts = [f"{'more than ' * self.stopped}{self.seconds:.3g} s", f"{self.megabytes:.0f} MB"]
        return ", ".join(filter(None, [*parts, f"error {self.error:.1e}" * (not math.isnan(self.error)), self.remark]))


def fitted(file: Path, tool: str = "ours", *, package: Path = ROOT, **given: object) -> Run:
    """With the macromodel that lies in `package`. A `limit` in seconds stops it."""
    job = {"file": str(file), "tool": tool, "options": {}, "limit": 0, "from_hz": 0, "netlist": ""} | given
    environment = os.environ | {"PYTHONPATH": str(package), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, str(Path(__file__).with_name("channel_work.py")), json.dumps(job)]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as child:
        lines = child.stdout.read().splitlines()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    result = json.loads(lines[-1]) if lines else {}
    if child.returncode == -signal.SIGPROF:
        result |= {"seconds": job["limit"], "stopped": True}
    elif child.returncode:
        result |= {"seconds": math.nan, "remark": f"{result.get('remark', '')}; then it fails".lstrip("; ")}
    return Run(megabytes=usage.ru_maxrss / 1e3, **result)


def cable(file: Path, _: Path, arguments: argparse.Namespace) -> Iterator[Row]:
    ours = fitted(file)
    yield "cable", str(ours), ours.megabytes < MOST_MEGABYTES and "proved" in ours.remark
    if arguments.released is None or math.isnan(ours.seconds):
        print("The cable's baseline is not run: it needs --released, and our own time.", file=sys.stderr)
        return
    old = fitted(file, package=arguments.released, options={"poles": RELEASED_POLES}, limit=STOPPED_AT * ours.seconds)
    ratio = f"{'more than ' * old.stopped}{old.seconds / ours.seconds:.0f} times ours"
    yield f"cable, released, `--poles {RELEASED_POLES}`", f"{old}; {ratio}", old.seconds >= FASTER * ours.seconds


def backplane(file: Path, _: Path, arguments: argparse.Namespace) -> Iterator[Row]:
    yield "backplane", str(fitted(file, from_hz=FROM_HZ)), None
    for title, options in THEIR_FITS.items():
        theirs = fitted(file, "theirs", from_hz=FROM_HZ, options=options, limit=arguments.limit)
        yield f"backplane, scikit-rf's {title}", str(theirs), None


def pulse(file: Path, folder: Path, arguments: argparse.Namespace) -> Iterator[Row]:
    time, expected = transformed(skrf.Network(file))
    without = {"delays": False} if arguments.poles is None else {"poles": arguments.poles}
    for title, options in ("with delays", {}), ("without delays", without):
        netlist = folder / f"{title.split()[0]}.sp"
        run = fitted(
            file, from_hz=FROM_HZ, options=options, netlist=str(netlist), limit=arguments.limit * bool(options)
        )
        yield f"backplane {title}", str(run), None
        if netlist.exists():
            seconds, volts = simulated(netlist, time)
            share = np.abs(volts - expected).max() / expected.max()
            figures = (
                f"{seconds:.3g} s for {time[-1] * 1e9:.0f} ns; off by {share:.2%} of the peak, {expected.max():.3f} V"
            )
            yield f"its pulse in ngspice, {title}", figures, None if options else bool(share <= PULSE_SHARE)
        elif not options:
            yield "its pulse in ngspice", "no netlist", False


def transformed(network: skrf.Network) -> tuple[np.ndarray, np.ndarray]:
    """The differential response to the pulse over one period of the data, which has rows at multiples of its step.

    0 Hz and the rows under `FROM_HZ` follow the next ones: loss along the root of frequency, and phase along a line.
    """
    step, trusted = network.f[1] - network.f[0], network[network.f >= FROM_HZ]
    through = FAR @ trusted.s @ NEAR / 2
    f, low = np.arange(round(network.f[-1] / step) + 1) * step, slice(_TREND_ROWS)
    missing = f[: len(f) - len(through)]
    size = np.polyval(np.polyfit(np.sqrt(trusted.f[low]), np.abs(through[low]), 1), np.sqrt(missing)).clip(max=1)
    turn = np.angle(through[1] / through[0]) / step
    rest = np.angle(through[0] * np.exp(-1j * turn * trusted.f[0])) / trusted.f[0]
    through = np.append(size * np.exp(1j * (turn + rest) * missing), through)
    spectrum = BIT * np.sinc(f * BIT) * np.sinc(f * EDGE) * np.exp(-1j * np.pi * f * (BIT + EDGE))
    count = 16 * len(f)
    return np.arange(count) / (count * step), np.fft.irfft(through * spectrum, count) * count * step


def simulated(netlist: Path, time: np.ndarray) -> tuple[float, np.ndarray]:
    """Processor seconds of the ngspice program, and the far end's differential voltage for a pulse of 1 V."""
    deck = ["pulse", f".include {netlist.name}", "X1 p1 p2 p3 p4 0 channel"]
    for port, volts in enumerate(NEAR, 1):
        deck += [
            f"V{port} s{port} 0 pwl(0 0 {EDGE} {volts} {BIT} {volts} {BIT + EDGE} 0)",
            f"R{port} s{port} p{port} 50",
        ]
    deck += [".control", "set num_threads=1", "save v(p2) v(p4)", f"tran {STEP} {time[-1] + STEP} 0 {STEP}"]
    deck += [f"wrdata {netlist.stem}.txt v(p2,p4)", "quit", ".endc", ".end", ""]
    netlist.with_suffix(".cir").write_text("\n".join(deck))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(["ngspice", "-n", "-b", f"{netlist.stem}.cir"], cwd=netlist.parent, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, np.interp(time, *np.loadtxt(netlist.with_suffix(".txt")).T, right=np.nan)


GROUPS = {"cable": (cable, CABLE), "backplane": (backplane, BACKPLANE), "pulse": (pulse, BACKPLANE)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("groups", nargs="*", metavar="GROUP", choices=[[], *GROUPS], help=", ".join(GROUPS))
    add_data_option(parser)
    parser.add_argument("--released", type=Path, metavar="FOLDER", help="a checkout of commit 60c7656")
    parser.add_argument("--poles", type=int, help="of the backplane without delays (default: as --no-delays chooses)")
    parser.add_argument("--limit", type=float, default=300, help="seconds for each other fit (default: 300)")
    arguments, held = parser.parse_args(), True
    if arguments.released is not None:
        arguments.released = arguments.released.resolve()
        if not (arguments.released / "macromodel" / "__init__.py").is_file():
            parser.error(f"{arguments.released} is not a checkout. Make one with `git worktree add FOLDER 60c7656`.")
    print("| Work | Result | Target met |\n|---|---|---|")
    with opened(arguments.data) as data:
        for group, name in (GROUPS[name] for name in arguments.groups or GROUPS):
            for title, result, met in group(data.find(name), data.made, arguments) if data.among([name]) else ():
                print(f"| {title} | {result} | {'' if met is None else 'yes' if met else 'NO'} |", flush=True)
                held &= met is not False
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
