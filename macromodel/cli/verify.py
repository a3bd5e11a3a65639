"""`macromodel verify`."""

import argparse
from typing import TYPE_CHECKING, Any

from macromodel.cli.common import Outcome, add_values, parse_values, show_progress
from macromodel.cli.quantities import seconds

if TYPE_CHECKING:
    from macromodel import simulation


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file")
    parser.add_argument("--netlist", metavar="FILE", help="the SPICE file to try (default: a fresh export)")
    parser.add_argument("--veriloga", metavar="FILE", help="the module to try (default: a fresh one, unless --netlist)")
    add_values(parser, "a frozen value that the file's header does not state")
    parser.add_argument("--allow-active", action="store_true", help="ask only for agreement and matched stability")
    parser.add_argument("--benches", metavar="DIR", help="write the decks here, to be run again by hand")
    parser.add_argument("--time-limit", type=seconds, metavar="SECONDS", help="for each run of a simulator")


def run(arguments: argparse.Namespace) -> Outcome:
    from macromodel.exporting.dialects import format_of
    from macromodel.model.storage import load
    from macromodel.simulation import verify
    from macromodel.simulation.ngspice import TIME_LIMIT

    netlist, veriloga = arguments.netlist, arguments.veriloga
    if netlist and not veriloga and format_of(netlist) == "veriloga":
        netlist, veriloga = None, netlist
    result = verify(
        load(arguments.model),
        netlist=netlist,
        veriloga=veriloga,
        at=parse_values(arguments.at),
        allow_active=arguments.allow_active,
        benches=arguments.benches,
        progress=show_progress,
        time_limit=TIME_LIMIT if arguments.time_limit is None else arguments.time_limit,
    )
    lines = [str(result), *(f"  {'ok  ' if check.passed else 'FAIL'} {check}" for check in result.worst.values())]
    lines += [f"  --   {name} not run: {reason}" for name, reason in result.spice.not_run.items()]
    facts = {
        "passed": result.passed,
        "simulator": result.simulator,
        "spice": _facts(result.spice),
        "veriloga": _facts(result.veriloga),
        "checks": [_check_facts(check) for check in result.checks],
    }
    return Outcome(0 if result.passed else 1, "\n".join(lines), facts)


def _facts(outcome: "simulation.Outcome") -> dict[str, Any]:
    return {
        "status": outcome.status,
        "simulator": outcome.simulator,
        "reason": outcome.reason,
        "points": outcome.points,
        "worst": [_check_facts(check) for check in outcome.worst.values()],
        "not_run": outcome.not_run,
        "scope": outcome.scope,
    }


def _check_facts(check: "simulation.Check") -> dict[str, Any]:
    from macromodel.model.plain import plain

    return {**plain(check), "passed": check.passed}
