"""What a report found, for people and for scripts."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from macromodel.delivery.files import Instance
from macromodel.inspection.quality import Quality
from macromodel.judging.channel import Channel
from macromodel.judging.comparison import Comparison
from macromodel.judging.margins import Margin
from macromodel.judging.request import Request
from macromodel.judging.verdict import Verdict
from macromodel.model.model import Model
from macromodel.model.plain import plain
from macromodel.model.summary import circuit_lines, error_line, model_facts, next_lines, order_line, table
from macromodel.reporting.markup import fill_page
from macromodel.simulation import Outcome, Verification
from macromodel.simulation.eye import Eye

# Of report.json. Keys may be added without changing it.
_LAYOUT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Verdict):
    """The result of `report`. `facts` is what report.json holds."""

    name: str
    #: With the certificate that the verdict rests on.
    model: Model
    masks: list[Margin]
    verification: Verification
    eyes: list[Eye]
    quality: Quality
    notes: tuple[str, ...]
    provenance: dict[str, Any]
    files: tuple[Path, ...] = ()

    # For the page.
    comparison: Comparison = field(repr=False)
    request: Request = field(repr=False)
    channel: Channel = field(repr=False)
    instances: list[Instance] = field(repr=False)

    @property
    def noisy(self) -> bool:
        """Whether the files have thermal noise."""
        return any(instance.noisy for instance in self.instances)

    @property
    def facts(self) -> dict[str, Any]:
        record = self.comparison.record
        facts = {
            "layout_version": _LAYOUT_VERSION,
            "name": self.name,
            "status": self.status,
            "verdict": self.verdict,
            "failures": self.failures,
            "checks": self.checks,
            "notes": self.notes,
            "model": {**model_facts(self.model), "z0": self.model.z0, "digest": self.model.digest},
            "error_by_entry": record.errors.absolute.max(axis=0),
            "samples": [sample.facts for sample in self.comparison.samples],
            "ieee_370": self.quality,
            "masks": [margin.facts for margin in self.masks],
            "simulation": {
                "spice": _outcome(self.verification.spice),
                "veriloga": _outcome(self.verification.veriloga),
            },
            "eyes": [{"values": eye.values, "height": eye.height, "width": eye.width} for eye in self.eyes],
            "instances": self.instances,
            "provenance": self.provenance,
        }
        return dict(plain(facts))

    def __str__(self) -> str:
        record, unseen = self.comparison.record, self.comparison.having("unseen")
        lines = [("order", order_line(self.model)), ("error", error_line(record)), *circuit_lines(record)]
        lines += [("unseen", f"the fit never saw {len(unseen)} of these samples")] * bool(unseen)
        spice = self.verification.spice
        lines += [("passivity", self.model.verdict)]
        lines += [
            ("SPICE", str(spice) if spice.checks else f"not simulated: {spice.reason}"),
            ("Verilog-A", str(self.verification.veriloga)),
        ]
        lines += [("mask", str(margin)) for margin in self.masks if margin.passed]
        lines += [("eye", f"{eye}{eye.place}") for eye in self.eyes]
        lines += [("files", ", ".join(map(str, self.files)))] * bool(self.files)
        lines += [*next_lines(self.model), *(("note", note) for note in self.notes)]
        accuracy = self.checks["accuracy"]
        lines += [("APPROXIMATE", advice) for advice in accuracy.advice if accuracy.state == "approximate"]
        lines += [("FAILED", failure) for failure in self.failures]
        return table([*lines, ("verdict", self.headline if self.status == 0 else self.headline.upper())])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.name}: {self.headline}>"

    def _repr_html_(self) -> str:
        return fill_page("notebook.html.j2", report=self)


def _outcome(outcome: Outcome) -> dict[str, Any]:
    checks = [{**plain(check), "passed": check.passed} for check in outcome.checks]
    return {**plain(outcome), "status": outcome.status, "checks": checks}
