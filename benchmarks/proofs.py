"""Time the exact test beside the fast proof, and both on tuned resonances: python -m benchmarks.proofs [MODEL...]

Times are processor seconds. Those of the exact test include the fast proof, whose margin and cells it starts from.
Model files that are named are timed instead.
"""

import argparse
import sys
import time
from typing import Any

from macromodel import check, enforce, load
from macromodel.model.certificate import Certificate
from macromodel.model.model import Model
from macromodel.model.summary import order_line
from macromodel.passivity.exact import seconds_per_cell
from tests.conftest import ROOT
from tests.models import random_model
from tests.passivity.planted import ridge

# The most that the exact test may take, over the fast proof, by the number of ports.
TARGETS = {2: 5, 8: 30}
# Ports, poles and degrees. Each model is active until it is enforced, so its margin is as small as a fit's.
SIZES = ((2, 20, (3,)), (2, 12, (2, 2)), (2, 60, ()), (4, 20, (3,)), (8, 20, ()), (8, 20, (3,)))
TIME_LIMIT = 60.0


def timed(model: Model, method: Any) -> tuple[float, Certificate]:
    start = time.process_time()
    certificate = check(model, method=method, time_limit=TIME_LIMIT)
    return time.process_time() - start, certificate


def compare(title: str, model: Model) -> bool:
    (fast, first), (exact, second) = timed(model, "proof"), timed(model, "exact")
    forecast = seconds_per_cell(model.rational) * len(second.cells)
    target = TARGETS.get(model.ports)
    met = first.proved and first.method == "proof" and second.proved and (target is None or exact <= target * fast)
    figures = f"{len(second.cells)} | {fast:.2f} | {exact:.2f} | {forecast:.2f} | {exact / fast:.1f} | {target or ''}"
    print(f"| {title}{order_line(model)} | {figures} | {'yes' if met else 'NO'} |", flush=True)
    return met


def tuned(dimensions: int) -> bool:
    runs = [timed(ridge(dimensions, seed=seed), method) for seed in (None, 1) for method in ("proof", "exact")]
    cells = (f"{seconds:.2f}" if certificate.proved else certificate.verdict for seconds, certificate in runs)
    print(f"| {dimensions} | {' | '.join(cells)} |", flush=True)
    return all(certificate.proved for _, certificate in runs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL")
    files = parser.parse_args().models
    example = load(ROOT / "netlists" / "folded_stub.json")
    timed(example, "exact")
    print("| Model | Cells | Fast | Exact | Forecast | Ratio | Target | Met |\n|---|---|---|---|---|---|---|---|")
    if files:
        return int(sum(not compare(f"{file}: ", load(file)) for file in files) > 0)
    held = [compare("the example: ", example)]
    held += [compare("", enforce(random_model(1, *size, gain=1.02))) for size in SIZES]
    print("\n| Parameters | Frequency: fast | exact | Frequency and width: fast | exact |\n|---|---|---|---|---|")
    held += [tuned(dimensions) for dimensions in range(1, 7)]
    return int(not all(held))


if __name__ == "__main__":
    sys.exit(main())
