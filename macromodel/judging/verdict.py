"""The verdict and its lines: each check's state, figure and limit, and what to do if it failed."""

from dataclasses import dataclass
from typing import Literal

from macromodel.delivery.files import Delivery
from macromodel.judging.comparison import Comparison
from macromodel.judging.margins import Margin
from macromodel.judging.trials import Trials
from macromodel.model.certificate import Certificate
from macromodel.model.record import DEFAULT_AIM
from macromodel.model.summary import counted
from macromodel.simulation import Outcome

State = Literal["passed", "approximate", "failed", "not run"]


@dataclass(frozen=True, kw_only=True)
class Line:
    title: str
    state: State
    #: Whether the verdict needs it to pass. A Verilog-A run that failed counts, and one that was not made does not.
    required: bool = True
    #: The figure and its limit as numbers, where there are any, and in words.
    figure: float | None = None
    limit: float | None = None
    finding: str
    demand: str
    detail: str = ""
    #: What went wrong or was not done, and what to do about it.
    advice: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Verdict:
    """What follows from the lines together."""

    #: By the names accuracy, passivity, spice, veriloga and, if any were given, masks.
    checks: dict[str, Line]

    @property
    def failures(self) -> tuple[str, ...]:
        """The checks that did not hold, each with what to do about it."""
        lines = (line for line in self.checks.values() if line.required and line.state == "failed")
        return tuple(advice for line in lines for advice in line.advice)

    @property
    def status(self) -> int:
        """0 if all held, 1 if a check failed, 3 if a needed simulator is missing."""
        states = {line.state for line in self.checks.values() if line.required}
        return 1 if "failed" in states else 3 if "not run" in states else 0

    @property
    def verdict(self) -> str:
        return {0: self.checks["accuracy"].state, 1: "failed", 3: "incomplete"}[self.status]

    @property
    def waived(self) -> bool:
        """Whether it passed only because an active model was allowed."""
        return self.status == 0 and self.checks["passivity"].state != "passed"

    @property
    def headline(self) -> str:
        return self.verdict + f", {'but' if self.verdict == 'passed' else 'and'} not passive" * self.waived


def accuracy_line(comparison: Comparison) -> Line:
    record, unseen = comparison.record, comparison.having("unseen")
    limit, approximate = record.error_limit, record.approximate
    detail = f"worst RMS of |S model \N{MINUS SIGN} S data| over {counted(len(comparison.samples), 'sample')}"
    if unseen:
        detail += f"; {max(s.errors.worst for s in unseen):.2e} at the {len(unseen)} that the fit never saw"
    if record.error_between is not None:
        detail += f"; an estimated {record.error_between:.1e} between the fitted samples"
    demand = f"at most {limit:g}" if limit else "none given"
    if limit and not record.tolerance:
        aim = record.accuracy.rms if record.accuracy else DEFAULT_AIM
        demand = f"aim {aim:.2g}; fails above {limit:g}"
    if record.accuracy and record.accuracy.noise:
        detail += f". In a circuit: {record.accuracy.summary}"
    return Line(
        title="Accuracy",
        state="failed" if comparison.shortcomings else "approximate" if approximate else "passed",
        figure=record.errors.worst,
        limit=limit,
        finding=f"error {record.errors.worst:.2e}",
        demand=demand,
        detail=detail,
        advice=comparison.shortcomings or ((approximate,) if approximate else ()),
    )


def passivity_line(certificate: Certificate, allow_active: bool, obstacle: str) -> Line:
    """`obstacle` is why enforcement gave up, if it did."""
    waived = allow_active and certificate.verdict == "refuted" and bool(certificate.stable)
    if certificate.proved:
        finding, advice = f"gain under 1 \N{MINUS SIGN} {certificate.margin:.1e}", ""
        detail = f"proved {certificate.kind} for every frequency and parameter value"
    else:
        finding, detail = str(certificate), ""
        if waived:
            advice = "the model was allowed to be active. It can oscillate with some loads: check it with yours."
        elif certificate.stable is False:
            advice = "the model is not stable, which enforcement cannot mend. Fit it again."
        else:
            advice = obstacle or "the model is not proved passive. Run `macromodel enforce` on it, and report on that."
    return Line(
        title="Stability and passivity",
        state="passed" if certificate.proved else "failed",
        required=not waived,
        figure=1 - certificate.margin if certificate.proved else certificate.peak_gain,
        limit=1.0,
        finding=finding,
        demand="stable, gain under 1",
        detail=detail,
        advice=(advice,) * bool(advice),
    )


def simulation_lines(trials: Trials, delivery: Delivery) -> dict[str, Line]:
    spice, veriloga = trials.verification.spice, trials.verification.veriloga
    others = [delivery.file(f) for f in delivery.formats if f not in ("ngspice", "veriloga") and delivery.delivered(f)]
    beside = f". Not themselves simulated: {', '.join(others)}" * bool(others)
    return {
        "spice": _simulation_line("SPICE", spice, _subject(delivery, "ngspice") + beside, True, trials.stopped),
        "veriloga": _simulation_line("Verilog-A", veriloga, _subject(delivery, "veriloga"), bool(veriloga.checks)),
    }


def masks_line(margins: list[Margin]) -> Line:
    worst, broken = min(margins, key=lambda margin: margin.worst), [margin for margin in margins if not margin.passed]
    remedy = "Keep the design to where it holds, or change the design or the mask."
    return Line(
        title="Masks",
        state="failed" if broken else "passed",
        figure=worst.worst,
        limit=0.0,
        finding=f"least margin {worst.worst:+.3g} dB",
        demand="at least 0 dB",
        detail=f"{len(margins) - len(broken)} of {len(margins)} held, on a grid of frequencies and parameter values",
        advice=tuple(
            f"{margin}. {remedy if (margin.grid >= 0).any() else 'Change the design or the mask.'}" for margin in broken
        ),
    )


def _subject(delivery: Delivery, format: str) -> str:
    return delivery.file(format) if delivery.delivered(format) else "a fresh export"


def _simulation_line(title: str, outcome: Outcome, subject: str, required: bool, stopped: bool = False) -> Line:
    check = outcome.headline
    if check is None:
        state: State = "failed" if stopped else "not run"
        advice = (f"not simulated: {outcome.reason}",)
        return Line(title=title, state=state, required=required, finding="not simulated", demand="", advice=advice)
    held = len(outcome.checks) - len(outcome.failures)
    where = f" at {outcome.points} parameter points" * (outcome.points > 1)
    remarks = f". {outcome.scope}" * bool(outcome.scope)
    remarks += f". Not run: {counted(len(outcome.not_run), 'kind')} of check, listed below" * bool(outcome.not_run)
    remedy = (
        "Do not use the file. Export it again from a model that is proved passive; "
        "`macromodel verify --benches DIR` writes the decks to look into."
    )
    return Line(
        title=title,
        state=outcome.status,
        required=required,
        figure=check.figure,
        limit=check.limit,
        finding=f"{check.name.removeprefix(title).strip()} {shown(check.figure, check.limit)}",
        demand=f"at most {check.limit:.10g}",
        detail=f"{held} of {len(outcome.checks)} checks held in {outcome.simulator}{where}, on {subject}{remarks}",
        advice=(f"{title} {outcome}. {remedy}",) * bool(outcome.failures),
    )


def shown(figure: float, limit: float) -> str:
    """With enough digits to tell it from its limit."""
    return f"{figure:.10g}" if abs(figure - limit) < limit / 100 else f"{figure:.3g}"
