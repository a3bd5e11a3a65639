"""Build every case and judge its netlist from outside: python -m benchmarks.accuracy [CASE...] [--data FOLDER]

A sweep is built from every other sample and judged on all, in the ngspice program. The table goes to stdout.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.data import Data, add_data_option, opened
from benchmarks.judge import SimulationFailed, judge
from benchmarks.sweeps import ISLAND_GAIN


@dataclass(frozen=True)
class Case:
    name: str
    #: None if no passive model is expected.
    limit: float | None
    options: tuple[str, ...] = ()
    manifest: str = "fit.csv"
    status: int = 0
    #: What the answer must mention.
    says: str = ""


CASES = (
    Case("openems_folded_stub", 1e-3),
    Case("openems_folded_stub", 1e-5, ("--tolerance", "1e-5")),
    Case("openems_via", 1e-3),
    Case("narda_phase_shifter", 4e-3),
    Case("variable_coupler", 6e-2),
    Case("west_capacitor", 3.5e-2, manifest="sweep.csv", says=r"the data is active: gain [\d.]+ at \S+ \S*Hz"),
    Case("sonnet_bus_resonator", None, manifest="sweep.csv", status=1, says=r"too coarse"),
    Case("pcb_link", 1e-3),
    Case("pcb_link", 8.8e-4, ("--poles", "44", "--degree", "2")),
    Case("inductor", 1e-3),
    Case("tunable_filter", 1e-3),
    Case("wide_notch", 1e-3),
    Case("notch_2d", 1e-3),
    Case("notch_3d", 1e-3),
    Case("tuned_ridge", 1e-3),
    Case("spiral_4d", 3e-3),
    Case("launch_6d", 2e-3),
    Case("bus8", 1e-3),
    Case("bus16", 1e-3),
    Case("bus32", 1e-3),
    Case("ring slot.s2p", 1e-3),
    Case("Agilent_E5071B.s4p", 3.9e-3),
    Case("cst_example_4ports.s4p", 5e-2),
    Case("PowerSI_example.S8P", 1e-3),
    Case("CABLE1_RX_pair.s4p", None, ("--no-delays",), status=1, says=r"a delay of \S+ ns needs at least \d+ poles"),
    Case("190ghz_tx_measured.S2P", None, status=1, says=r"the device is active, with gain [\d.]+"),
    Case("190ghz_tx_measured.S2P", None, ("--allow-active",), says=r"NOT passive: [^;]+; proved stable"),
)


def macromodel(*words: str | Path) -> dict[str, Any]:
    done = subprocess.run([sys.executable, "-m", "macromodel", *words, "--json"], capture_output=True, text=True)
    return json.loads(done.stdout) if done.stdout else {"status": -1, "message": done.stderr[-200:]}


def try_case(case: Case, data: Data, output: Path) -> tuple[bool, list[str]]:
    """Whether it holds, and its cells: order, result, limit, seconds."""
    place = data.find(case.name)
    fitted, judged = (place / case.manifest, place / "sweep.csv") if place.is_dir() else (place, place)
    start = time.perf_counter()
    facts = macromodel("build", fitted, "-o", output, "--name", "m", *case.options)
    seconds = f"{time.perf_counter() - start:.0f}"
    said, model = re.search(case.says, json.dumps(facts)), facts.get("model")
    holds = facts["status"] == case.status and said is not None
    order = "" if model is None else ", ".join(map(str, [model["poles"], *model["degrees"].values()]))
    if case.limit is None or model is None:
        answer = said[0] if said and holds else facts.get("message") or facts["failures"]
        return holds, [order, f"status {facts['status']}: {answer}", "", seconds]
    try:
        found = judge(output / "m.ngspice.sp", judged)
    except SimulationFailed as failure:
        return False, [order, str(failure), f"{case.limit:.1e}", seconds]
    holds &= found.error <= case.limit and found.passive and model["certificate"]["verdict"] == "proved"
    remark = "" if found.passive else f", gain {found.gain:.9f}, pulse energy {found.energy:.4f}"
    return holds, [order, f"{found.error:.2e}{remark}", f"{case.limit:.1e}", seconds]


def try_island(data: Data, output: Path) -> tuple[bool, list[str]]:
    """Passive at every sample and active between two of them."""
    start, model = time.perf_counter(), output / "m.json"
    macromodel("fit", data.find("island") / "fit.csv", "-o", model, "--poles", "3", "--degree", "2")
    facts = macromodel("check", model)
    seconds = f"{time.perf_counter() - start:.0f}"
    if not facts.get("violations"):
        return False, ["3, 2", "no violation found", "", seconds]
    worst = facts["violations"][0]
    gain, hertz, x = worst["gain"], worst["frequency"], worst["values"]["x"]
    holds = abs(gain - ISLAND_GAIN) < 1e-5 and abs(hertz - 1e9) < 1e7 and 0.389 < x < 0.401
    return holds, ["3, 2", f"`check` finds gain {gain:.5f} at {hertz / 1e9:.3f} GHz, x = {x:.3f}", "", seconds]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CASE", choices=[[], "island", *{case.name for case in CASES}])
    add_data_option(parser)
    arguments, missed = parser.parse_args(), 0
    if not shutil.which("ngspice"):
        sys.exit("The ngspice program is missing. See docs/install.md.")
    cases = [case for case in (*CASES, Case("island", None)) if not arguments.names or case.name in arguments.names]
    with opened(arguments.data) as data:
        at_hand = data.among(case.name for case in cases)
        # A case that was asked for by name must not pass by being absent.
        missed += len(set(arguments.names) - set(at_hand))
        print("| Case | Poles, degrees | Error or answer | Limit | Build, s | Holds |\n|---|---|---|---|---|---|")
        for case in cases:
            if case.name not in at_hand:
                continue
            with tempfile.TemporaryDirectory() as folder:
                output = Path(folder)
                holds, cells = try_island(data, output) if case.name == "island" else try_case(case, data, output)
            missed += not holds
            title = " ".join([case.name, *case.options])
            print(f"| `{title}` | {' | '.join(cells)} | {'yes' if holds else 'NO'} |", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
