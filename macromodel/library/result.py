"""What became of each sweep, and of the library."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from macromodel.model.plain import plain
from macromodel.model.summary import counted, table

# Of index.json. Keys may be added without changing it.
_LAYOUT_VERSION = 1

# Each verdict's exit status, from the best to the worst.
_STATUSES = {"passed": 0, "approximate": 0, "incomplete": 3, "pending": 1, "failed": 1, "crashed": 1, "refused": 2}
_MODEL_FACTS = ("ports", "poles", "band", "parameters", "error")


@dataclass(frozen=True, kw_only=True)
class Entry:
    name: str
    source: str
    #: That of its report (passed, approximate, failed or incomplete), or else failed, refused, crashed or pending.
    verdict: str
    #: Whether the files of an earlier run were kept, as nothing had changed.
    skipped: bool = False
    #: Why it had to be built.
    reason: str = ""
    #: The path of its report page from the library's folder; None if there is none for the present data and options.
    report: str | None = None
    model: dict[str, Any] | None = None
    #: The state of each of the report's checks: passed, approximate, failed, waived or not run.
    checks: dict[str, str] = field(default_factory=dict)
    #: What went wrong or was not done, and what to do about it.
    messages: tuple[str, ...] = ()
    #: The last output of a build that crashed.
    log: str = ""

    @property
    def status(self) -> int:
        return _STATUSES[self.verdict]

    @property
    def label(self) -> str:
        """The verdict, which must not hide that passivity was waived."""
        return self.verdict + " but not passive" * (self.status == 0 and self.checks["passivity"] != "passed")


def findings(report: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of an `Entry` that come from report.json."""
    lines = report["checks"]
    waived = [key for key, line in lines.items() if line["state"] == "failed" and not line["required"]]
    faults = [line for key, line in lines.items() if key in waived or (line["required"] and line["state"] != "passed")]
    return {
        "verdict": report["verdict"],
        "model": {key: report["model"][key] for key in _MODEL_FACTS},
        "checks": {key: "waived" if key in waived else line["state"] for key, line in lines.items()},
        "messages": tuple(advice for line in faults for advice in line["advice"]),
    }


@dataclass(frozen=True)
class Library:
    """The result of `build_library`. `facts` is what index.json holds."""

    #: The index page.
    index: Path
    entries: tuple[Entry, ...]

    @property
    def verdict(self) -> str:
        """The worst of the entries' verdicts."""
        return max((entry.verdict for entry in self.entries), key=list(_STATUSES).index)

    @property
    def status(self) -> int:
        return _STATUSES[self.verdict]

    @property
    def summary(self) -> str:
        counts = Counter(entry.label for entry in self.entries)
        return f"{counted(len(self.entries), 'sweep')}: {', '.join(f'{n} {label}' for label, n in counts.items())}"

    @property
    def facts(self) -> dict[str, Any]:
        counts = Counter(entry.verdict for entry in self.entries)
        return {
            "layout_version": _LAYOUT_VERSION,
            "status": self.status,
            "verdict": self.verdict,
            "counts": {verdict: counts[verdict] for verdict in _STATUSES},
            "entries": [{**plain(entry), "status": entry.status} for entry in self.entries],
        }

    def __str__(self) -> str:
        lines = []
        for entry in self.entries:
            words = [entry.label.upper() if entry.status else entry.label]
            words += [f"error {float(entry.model['error']):.2e}"] if entry.model else []
            words += ["skipped as unchanged"] if entry.skipped else [f"built ({entry.reason})"] * bool(entry.report)
            lines += [(entry.name, ", ".join(words)), *(("", message) for message in entry.messages)]
        text = f"{table(lines)}\n\n{self.summary}. See {self.index}"
        # A file name need not be valid Unicode.
        return text.encode(errors="backslashreplace").decode()
