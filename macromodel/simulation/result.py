"""The answer of a verification."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.parameters import describe

# A decimated waveform keeps the extremes of this many stretches of each trace.
_STRETCHES = 200


@dataclass(frozen=True)
class Check:
    """One simulated figure at one parameter point. It passes if it does not exceed its limit."""

    name: str
    values: dict[str, float]
    #: Infinite if the run did not finish.
    figure: float
    limit: float
    #: Where the figure was found, or why the run did not finish.
    detail: str = ""

    @property
    def passed(self) -> bool:
        return self.figure <= self.limit

    def __str__(self) -> str:
        # A gain can miss its limit in the ninth digit.
        digits = 10 if abs(self.figure - self.limit) < self.limit / 100 else 3
        where = f" for {describe(self.values)}" if self.values else ""
        detail = f", {self.detail}" if self.detail else ""
        return f"{self.name} {self.figure:.{digits}g} (limit {self.limit:.10g}){where}{detail}"


@dataclass(frozen=True, eq=False)
class Waveform:
    """Traces of one transient, thinned for plotting."""

    title: str
    values: dict[str, float]
    #: In seconds.
    time: Array = field(repr=False)
    traces: dict[str, Array] = field(repr=False)
    unit: str

    @classmethod
    def decimated(
        cls, title: str, values: dict[str, float], time: Array, traces: dict[str, Array], unit: str
    ) -> "Waveform":
        """Keeps the highest and the lowest sample of each stretch, so that ringing keeps its envelope."""
        table = np.column_stack(list(traces.values()))
        stretches = np.array_split(np.arange(len(time)), min(_STRETCHES, len(time)))
        extremes = [rows[pick(table[rows], axis=0)] for rows in stretches for pick in (np.argmin, np.argmax)]
        kept = np.unique(np.concatenate([[0, len(time) - 1], *extremes]))
        return cls(title, values, time[kept], {name: trace[kept] for name, trace in traces.items()}, unit)


@dataclass(frozen=True)
class Outcome:
    """What one simulator found in one file."""

    #: The program and version that ran, if one did.
    simulator: str = ""
    checks: tuple[Check, ...] = ()
    #: Why nothing was run.
    reason: str = ""
    #: Checks that were left out, each with the reason.
    not_run: dict[str, str] = field(default_factory=dict)
    #: How the checks were cut down for a large model, if they were.
    scope: str = ""

    @property
    def status(self) -> Literal["passed", "failed", "not run"]:
        return "not run" if not self.checks else "failed" if self.failures else "passed"

    @property
    def failures(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if not check.passed)

    @property
    def worst(self) -> dict[str, Check]:
        """For each name, a failed check if there is one, and of those the one with the largest figure."""
        ranked = sorted(self.checks, key=lambda check: (not check.passed, check.figure))
        return {check.name: check for check in [*self.checks, *ranked]}

    @property
    def headline(self) -> Check | None:
        """The worst check of the first kind that failed, or else the worst AC error. None if nothing was run."""
        return self.worst[(self.failures or self.checks)[0].name] if self.checks else None

    @property
    def points(self) -> int:
        """How many parameter points were simulated."""
        return len({tuple(check.values.items()) for check in self.checks})

    def __str__(self) -> str:
        if self.status == "not run":
            return f"not run: {self.reason}"
        if self.failures:
            return f"FAILED {len(self.failures)} of {len(self.checks)} checks in {self.simulator}: {self.headline}"
        where = f" at {self.points} parameter points" if self.points > 1 else ""
        scope = f": {self.scope}" if self.scope else ""
        left_out = f" ({len(self.not_run)} kinds of check not run)" if self.not_run else ""
        return f"passed {len(self.checks)} checks in {self.simulator}{where}{scope}{left_out}"


@dataclass(frozen=True)
class Verification:
    """What the simulators found. They sample, so they can refute passivity but not prove it."""

    spice: Outcome
    veriloga: Outcome
    #: From ngspice, at the point of least passivity margin.
    waveforms: tuple[Waveform, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether the netlist passed, and the module did not fail."""
        return self.spice.status == "passed" and self.veriloga.status != "failed"

    @property
    def simulator(self) -> str:
        """The programs and versions that ran."""
        return " and ".join(outcome.simulator for outcome in (self.spice, self.veriloga) if outcome.checks)

    @property
    def checks(self) -> tuple[Check, ...]:
        return self.spice.checks + self.veriloga.checks

    @property
    def failures(self) -> tuple[Check, ...]:
        return self.spice.failures + self.veriloga.failures

    @property
    def worst(self) -> dict[str, Check]:
        """For each name, the worst check."""
        return self.spice.worst | self.veriloga.worst

    def __str__(self) -> str:
        if self.veriloga.failures and not self.spice.failures:
            return f"{self.veriloga}; SPICE {self.spice}"
        return f"{self.spice}; Verilog-A {self.veriloga}"
