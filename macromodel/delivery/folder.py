"""Writing into a folder that may hold earlier results, so that it misleads nobody and no user's file is lost."""

import itertools
import json
import os
import re
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from macromodel.delivery.files import REPORT_FILES
from macromodel.errors import InputError
from macromodel.files import file_hash, text_hashes, write_together

# An exported file has its digest within this many bytes of its start.
_HEADER_BYTES = 1 << 16
_DIGEST = re.compile(rb"(?m)^(?:\*|//) Digest: +([0-9a-f]{64})")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other run writes here. The lock is on the folder itself, so it leaves no file."""
    with ExitStack() as stack:
        # Whatever is wrong with the folder is reported by the writing. Windows and some shares have no such lock.
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if sys.platform != "win32":
                import fcntl

                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield


@dataclass(frozen=True)
class _Earlier:
    """What a report in the folder says of itself."""

    name: str
    digest: str
    outputs: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> "_Earlier | None":
        with suppress(OSError, ValueError, LookupError, TypeError):
            facts = json.loads(path.read_bytes())
            found = cls(facts["name"], facts["model"]["digest"], dict(facts["provenance"]["outputs"]))
            # These become paths.
            if all(name and Path(name).name == name for name in [found.name, *found.outputs]):
                return found
        return None


class Folder:
    """The folder as the model of this `name` and `digest` finds it, when `texts` are to be written with its report."""

    def __init__(self, path: Path, name: str, digest: str, texts: Collection[str]) -> None:
        self._path, self._name, self._digest = path, name, digest
        self._earlier = _Earlier.read(path / REPORT_FILES[0])
        aside = _Earlier.read(path / f"{name}.{REPORT_FILES[0]}")
        own = [one for one in (self._earlier, aside) if one and one.name == name]
        #: What an earlier run of this name wrote, and nobody has changed since.
        self._intact = {file for one in own for file, known in one.outputs.items() if _hash(path / file) == known}
        self._replaces = any(one.digest != digest for one in own)
        # Only a build replaces the model, and with it all that was made from the earlier one.
        self._obsolete = sorted(self._intact - {*texts}) if texts and self._replaces else []
        self._obsolete += [f"{name}.{file}" for file in REPORT_FILES if aside in own and texts]
        self._going = {*texts, *self._obsolete}

    @property
    def notes(self) -> list[str]:
        """For the report: the netlists that will lie beside it, and are not its model's."""
        files = sorted(self._path.iterdir()) if self._path.is_dir() else []
        others = [f.name for f in files if f.name not in self._going and _stated_digest(f) not in (None, self._digest)]
        note = f"this report is not for these files beside it, which are another model's: {', '.join(others)}"
        return [note] if others else []

    def write(self, texts: Mapping[str, str]) -> list[str]:
        """Write `texts`, the report's included. Returns what became of the files that were there."""
        said = [f"replaced the results of an earlier, different model named {self._name}"] * self._replaces
        copies = {}
        for file, new in text_hashes(texts).items():
            if file in self._intact or _hash(self._path / file) in (None, new):
                continue
            if file not in REPORT_FILES or self._earlier is None:
                copies[file] = self._unused(file, "bak", texts)
            elif self._earlier.name != self._name:
                copies[file] = self._unused(self._earlier.name, file, texts)
        with ExitStack() as undo:
            try:
                for file, copy in copies.items():
                    undo.callback((self._path / copy).unlink, missing_ok=True)
                    shutil.copy2(self._path / file, self._path / copy)
                write_together({self._path / file: text for file, text in texts.items()})
                undo.pop_all()
                for file in self._obsolete:
                    (self._path / file).unlink(missing_ok=True)
            except OSError as error:
                raise InputError(
                    f"{error.filename}: cannot be changed ({error.strerror}). Choose another folder."
                ) from None
        said += [f"kept the earlier {file} as {copy}" for file, copy in copies.items()]
        return said + [f"removed what was out of date: {', '.join(self._obsolete)}"] * bool(self._obsolete)

    def _unused(self, stem: str, ending: str, taken: Collection[str]) -> str:
        names = (f"{stem}.{count}.{ending}" if count > 1 else f"{stem}.{ending}" for count in itertools.count(1))
        return next(name for name in names if name not in taken and not os.path.lexists(self._path / name))


def _hash(path: Path) -> str | None:
    with suppress(OSError):
        return file_hash(path) if path.is_file() else None
    return None


def _stated_digest(path: Path) -> str | None:
    with suppress(OSError):
        if path.is_file() and path.suffix != ".bak":
            with path.open("rb") as stream:
                found = _DIGEST.search(stream.read(_HEADER_BYTES))
            return found[1].decode() if found else None
    return None
