"""Writing results so that a failure never leaves half a file, and never touches an input."""

import contextlib
import hashlib
import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from macromodel.errors import InputError

PathLike = str | os.PathLike[str]


def write_text(path: PathLike, text: str, *, inputs: Iterable[PathLike] = ()) -> Path:
    """Replace `path` by `text` in one step, creating its folder."""
    write_together({Path(path): text}, inputs=inputs)
    return Path(path)


def write_together(texts: Mapping[Path, str], *, inputs: Iterable[PathLike] = ()) -> None:
    """Replace several files: all of them or, after a failure or Ctrl-C, none. Links and permissions are kept."""
    protect(inputs, texts)
    targets = {path: Path(os.path.realpath(path)) for path in texts}
    drafts = {path: target.with_name(f".{secrets.token_hex(6)}.part") for path, target in targets.items()}
    backups = {path: draft.with_suffix(".old") for path, draft in drafts.items()}
    started: list[Path] = []
    try:
        for path, draft in drafts.items():
            draft.parent.mkdir(parents=True, exist_ok=True)
            # A file name that is quoted in the text need not be valid Unicode.
            with draft.open("x", encoding="utf-8", errors="backslashreplace", newline="\n") as stream:
                if targets[path].exists():
                    # Some file systems have no permissions to set.
                    with contextlib.suppress(OSError):
                        shutil.copymode(targets[path], draft)
                stream.write(texts[path])
                stream.flush()
                os.fsync(stream.fileno())
        for path, backup in backups.items():
            _keep(targets[path], backup)
        for path, draft in drafts.items():
            started.append(path)
            draft.replace(targets[path])
        started.clear()
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        # A new model beside an old netlist would be worse than either.
        for path in started:
            if not drafts[path].exists():
                _restore(targets[path], backups[path])
        for leftover in (*drafts.values(), *backups.values()):
            if os.path.lexists(leftover):
                leftover.unlink()


def protect(inputs: Iterable[PathLike], outputs: Iterable[PathLike]) -> None:
    """Refuse outputs that are not ordinary files, would replace one of the inputs, or cannot be written."""
    outputs = list(outputs)
    sources = [status for source in inputs if (status := _status(source))]
    for output in map(Path, outputs):
        try:
            # By its real path, as it is written: `absent/../data` is `data`.
            status = Path(os.path.realpath(output)).stat()
        except FileNotFoundError:
            continue
        except OSError as error:
            raise _unwritable(output, error) from None
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or pipe"
            raise InputError(f"{output}: is {kind}. Give the name of a file.")
        if any(os.path.samestat(status, source) for source in sources):
            raise InputError(f"{output}: is also an input, and would be overwritten. Choose another output path.")
    for folder, output in {Path(os.path.realpath(output)).parent: Path(output) for output in outputs}.items():
        try:
            # Only trying tells: permissions say nothing of a share, or of a disk that is read-only.
            tempfile.TemporaryFile(dir=next(filter(os.path.exists, [folder, *folder.parents]), folder)).close()
        except OSError as error:
            raise _unwritable(output, error) from None


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def text_hashes(texts: Mapping[str, str]) -> dict[str, str]:
    """The `file_hash` that each text has once it is written."""
    return {name: hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest() for name, text in texts.items()}


def _keep(target: Path, backup: Path) -> None:
    if target.exists():
        try:
            backup.hardlink_to(target)
        except OSError:
            shutil.copyfile(target, backup)


def _restore(target: Path, backup: Path) -> None:
    if backup.exists():
        backup.replace(target)
    else:
        target.unlink()


def _status(path: PathLike) -> os.stat_result | None:
    try:
        return Path(path).stat()
    except OSError:
        return None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written ({error.strerror}). Choose another output path.")
