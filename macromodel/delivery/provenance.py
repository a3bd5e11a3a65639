"""Where a model came from: hashes of what went in and came out, options and versions."""

import os
import platform
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from macromodel.errors import InputError
from macromodel.files import PathLike, file_hash
from macromodel.model.plain import plain
from macromodel.version import __version__

_LIBRARIES = ("numpy", "scipy", "scikit-rf", "cvxpy", "PySpice")


def input_hashes(data: Iterable[PathLike], others: Iterable[PathLike]) -> dict[str, str]:
    return _hashes(data) | {name: digest for file in others for name, digest in _hashes([file]).items()}


def _hashes(files: Iterable[PathLike]) -> dict[str, str]:
    """SHA-256 by path below the files' common folder: a customer has no use for the rest of the path."""
    paths = [Path(os.path.normpath(Path(file).absolute())) for file in files]
    on_one_drive = len({path.anchor for path in paths}) == 1
    root = os.path.commonpath([path.parent for path in paths]) if on_one_drive else None
    hashes = {}
    for path in paths:
        try:
            digest = file_hash(path)
        except OSError as error:
            raise InputError(f"{path}: cannot be read for its hash ({error.strerror}). Keep it in place.") from None
        hashes[(path.relative_to(root) if root else path).as_posix()] = digest
    return hashes


def provenance(inputs: Mapping[str, str], outputs: Mapping[str, str], settings: Mapping[str, Any]) -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    return {
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "inputs": dict(inputs),
        "outputs": dict(outputs),
        "options": {key: "a function" if callable(value) else plain(value) for key, value in settings.items()},
        "versions": {"macromodel": __version__, "Python": platform.python_version(), **versions},
    }
