"""Random passive circuits through fit and enforcement with no options: python -m benchmarks.random_circuits

A circuit succeeds if its model is proved, and within max(1e-3, three times the noise) of the data and of the true
circuit at parameter values that were not sampled. Every proof is challenged by dense sampling.

With --parts the circuits are milliohm, high-Q, AC-coupled and active parts. A part is right if its model does not
fail by its own verdict and every measurement in random surroundings is within its limit. None may be passed and wrong.
"""

import argparse
import sys
import time
import warnings

import numpy as np

import macromodel
from benchmarks.circuits import Case, random_case
from benchmarks.parts import random_part
from benchmarks.surroundings import worst_figure

_REQUIRED_SHARE = 0.98
_MISLEADING = "PASSED AND WRONG"


def unseen_values(model: macromodel.Model, count: int) -> list[dict[str, float]]:
    rng = np.random.default_rng(1)
    return [
        {p.name: rng.uniform(p.low, p.high) for p in model.parameters} for _ in range(count if model.degrees else 1)
    ]


def error_between(model: macromodel.Model, case: Case) -> float:
    f = case.networks[0].f
    misses = [model(f, **values) - case.truth(f, np.array(list(values.values()))) for values in unseen_values(model, 8)]
    return float(np.sqrt(np.mean(np.abs(misses) ** 2, axis=1)).max())


def survives_sampling(model: macromodel.Model, passive: bool = True) -> bool:
    f = model.band[1] * np.concatenate([np.linspace(0, 3, 3001), np.geomspace(1e-7, 1e6, 500)])
    for values in unseen_values(model, 25):
        poles = model.poles(**values)
        near = np.abs(poles.imag[:, None] + poles.real[:, None] * np.linspace(-3, 3, 25)).ravel() / (2 * np.pi)
        gain = np.linalg.norm(model(np.append(f, near), **values), 2, axis=(1, 2)).max()
        if (passive and gain >= 1) or (poles.real >= 0).any():
            return False
    return True


def attempt(seed: int) -> str:
    case, start = random_case(seed), time.perf_counter()
    sweep = macromodel.Sweep(case.networks, case.parameters)
    try:
        model = macromodel.enforce(macromodel.fit(sweep), sweep)
    except macromodel.MacromodelError as error:
        print(f"{seed:4} missed  {case.title}: {error}", flush=True)
        return "missed"
    seconds, between = time.perf_counter() - start, error_between(model, case)
    accurate = max(model.error, between) <= max(1e-3, 3 * case.noise) and not model.record.shortcomings
    outcome = "WRONG" if not survives_sampling(model) else "ok" if accurate else "missed"
    print(
        f"{seed:4} {outcome:7} {case.title}: {model.order} poles, degrees {list(model.degrees.values())}, "
        f"error {model.error:.1e}, between {between:.1e} (estimate {model.record.error_between or 0:.1e}), "
        f"{seconds:.1f} s",
        flush=True,
    )
    return outcome


def verdict_of(model: macromodel.Model) -> str:
    if model.record.shortcomings:
        return "failed"
    return "approximate" if model.record.approximate else "passed"


def attempt_part(seed: int) -> str:
    """One of "ok", "missed", "PASSED AND WRONG", and "WRONG" for a proof that sampling refutes."""
    part, start = random_part(seed), time.perf_counter()
    sweep = macromodel.Sweep(part.networks, part.parameters)
    try:
        model = macromodel.fit(sweep)
        model = model if part.active else macromodel.enforce(model, sweep)
    except macromodel.MacromodelError as error:
        print(f"{seed:4} missed  {part.title}: {error}", flush=True)
        return "missed"
    seconds, verdict = time.perf_counter() - start, verdict_of(model)
    worst = worst_figure(part, lambda f, values: model(f, **dict(zip(part.parameters, values, strict=True))))
    if not survives_sampling(model, passive=not part.active):
        outcome = "WRONG"
    elif worst.ratio <= 1:
        outcome = "missed" if verdict == "failed" else "ok"
    else:
        outcome = _MISLEADING if verdict == "passed" else "missed"
    print(
        f"{seed:4} {outcome:7} {part.title}: {model.order} poles, degrees {list(model.degrees.values())}, "
        f"{worst}, {verdict}, {seconds:.1f} s",
        flush=True,
    )
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "seeds", nargs="*", type=int, default=[0, 100], help="the first seed, and the one past the last"
    )
    parser.add_argument("--parts", action="store_true", help="judge parts by what is measured in a circuit")
    arguments = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    outcomes = [(attempt_part if arguments.parts else attempt)(seed) for seed in range(*arguments.seeds)]
    right, missed, misleading, refuted = map(outcomes.count, ("ok", "missed", _MISLEADING, "WRONG"))
    words = f"right; {missed} missed; {misleading} passed and wrong" if arguments.parts else "proved and accurate"
    print(f"{right} of {len(outcomes)} {words}; {refuted} wrongly proved")
    return int(misleading + refuted > 0 or right < _REQUIRED_SHARE * len(outcomes))


if __name__ == "__main__":
    sys.exit(main())
