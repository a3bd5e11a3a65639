"""`macromodel check`."""

import argparse

from macromodel.cli.common import Outcome, show_progress

_SHOWN = 8


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file")
    parser.add_argument(
        "--method",
        choices=["proof", "exact", "sampling"],
        default="proof",
        help="proof holds up to rounding; exact has no such gap and takes longer; sampling can miss a violation",
    )
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="answer undecided after this time")


def run(arguments: argparse.Namespace) -> Outcome:
    from macromodel.model.plain import plain
    from macromodel.model.storage import load
    from macromodel.model.units import engineering
    from macromodel.passivity import check

    model = load(arguments.model)
    certificate = check(model, method=arguments.method, time_limit=arguments.time_limit, progress=show_progress)
    lines = [str(certificate)]
    for violation in certificate.violations[:_SHOWN]:
        low, high = (engineering(edge, "Hz", 7) for edge in violation.band)
        lines.append(f"  active from {low} to {high}: {violation}")
    if len(certificate.violations) > _SHOWN:
        lines.append(f"  and {len(certificate.violations) - _SHOWN} more bands; --json lists them all")
    held = certificate.verdict in ("proved", "no violation found")
    return Outcome(0 if held else 1, "\n".join(lines), plain(certificate))
