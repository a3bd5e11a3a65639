"""The runs on disk: a file for each, a manifest of the good ones, and a journal from which a loop resumes."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from skrf import Network

from macromodel.errors import InputError
from macromodel.files import write_together
from macromodel.model.parameters import ParameterSpace
from macromodel.model.sweep import Sweep
from macromodel.reading import read_sweep
from macromodel.reading.formats import is_data_name
from macromodel.sampling.touchstone import one_network, write_network


@dataclass
class Run:
    """It is waiting until it has a file or a failure."""

    name: str
    values: dict[str, float]
    #: The runs that were chosen together share this. It is 0 for samples that the user gave.
    batch: int
    file: str = ""
    failure: str = ""
    seconds: float = 0.0
    #: Of the model that was fitted before this batch.
    error: float | None = None


class Folder:
    def __init__(self, path: Path, space: ParameterSpace) -> None:
        self.path, self.space = path, space
        self.manifest, self.journal = path / "manifest.csv", path / "runs.json"
        self._ranges = {parameter.name: [parameter.low, parameter.high] for parameter in space}
        self._networks: dict[str, Network] = {}
        self.runs = self._earlier_runs()

    @property
    def good(self) -> list[Run]:
        return [run for run in self.runs if run.file]

    @property
    def waiting(self) -> list[Run]:
        return [run for run in self.runs if not run.file and not run.failure]

    @property
    def spent(self) -> list[Run]:
        """The runs that count against the budget."""
        return [run for run in self.runs if run.batch and (run.file or run.failure)]

    def add(self, values: Mapping[str, float], batch: int) -> Run:
        own = {name: float(values[name]) for name in self.space.names}
        self.runs.append(Run(f"run_{len(self.runs) + 1:04}", own, batch))
        return self.runs[-1]

    def find(self, values: Mapping[str, float]) -> Run | None:
        return next((run for run in self.runs if run.values == values), None)

    def file_of(self, run: Run) -> Path | None:
        """A file gets the run's name only when it is whole."""
        return next((path for path in self.path.glob(f"{run.name}.*") if is_data_name(path.name)), None)

    def keep(self, run: Run, network: Network) -> None:
        self.accept(run, write_network(self.path / run.name, network))

    def accept(self, run: Run, file: Path) -> None:
        network = self._network(file.name)
        if self.good and network.nports != (ports := self._network(self.good[0].file).nports):
            run.failure = f"{file.name} has {network.nports} ports, but earlier runs have {ports}"
        else:
            run.file, run.failure = file.name, ""

    def sweep(self, runs: list[Run]) -> Sweep:
        values = {name: [run.values[name] for run in runs] for name in self.space.names}
        return read_sweep([self._network(run.file) for run in runs], values)

    def save(self) -> None:
        journal = {"ranges": self._ranges, "runs": list(map(asdict, self.runs))}
        texts = {self.journal: json.dumps(journal, indent=1) + "\n"}
        if self.good:
            texts[self.manifest] = self.table((run.file, run) for run in self.good)
        write_together(texts)

    def table(self, rows: Iterable[tuple[str, Run]]) -> str:
        """A manifest's text."""
        names = self.space.names
        cells = [["file", *names], *([file, *(repr(run.values[name]) for name in names)] for file, run in rows)]
        return "".join(",".join(row) + "\n" for row in cells)

    def _network(self, file: str) -> Network:
        if file not in self._networks:
            self._networks[file] = one_network(self.path / file)
        return self._networks[file]

    def _earlier_runs(self) -> list[Run]:
        if not self.journal.exists():
            if self.manifest.exists() or any(is_data_name(path.name) for path in self.path.iterdir()):
                raise InputError(f"{self.path}: holds other data. Choose a new folder, and give this one as --start.")
            return []
        try:
            journal = json.loads(self.journal.read_text())
            ranges, runs = journal["ranges"], [Run(**run) for run in journal["runs"]]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.journal}: is damaged. Choose a new folder, and give this one as --start."
            ) from None
        if not any(run.file or self.file_of(run) for run in runs) and all(run.failure for run in runs):
            # The solver never worked, which says nothing about these points.
            return []
        if ranges != self._ranges:
            raise InputError(
                f"{self.path}: was made for other ranges. Choose a new folder, and give this one as --start."
            )
        return runs


@contextmanager
def opened(path: Path, space: ParameterSpace) -> Iterator[Folder]:
    """The folder, for one loop at a time."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock = (path / ".lock").open("a")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another folder.") from None
    with lock:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{path}: another loop is running there. Wait for it, or stop it.") from None
            except OSError:
                # Some network file systems have no locks.
                pass
        yield Folder(path, space)
