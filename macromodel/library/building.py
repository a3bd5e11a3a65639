"""`build_library`: decide what to build, run it, and keep the index true at every moment."""

import json
import os
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from macromodel.errors import CheckFailed, InputError, ToolMissing
from macromodel.files import PathLike
from macromodel.library.cluster import connect
from macromodel.library.index import PAGE, protect_other_index, write_index
from macromodel.library.job import Answer, Job, Runner
from macromodel.library.members import Member, Sweeps, list_members
from macromodel.library.processes import run_locally
from macromodel.library.result import Entry, Library, findings
from macromodel.library.store import STAMP, locked, reason_to_build, remove_drafts, save
from macromodel.monitor import Monitor, Progress

_VERDICTS = {
    None: "crashed",
    CheckFailed.status: "failed",
    InputError.status: "refused",
    ToolMissing.status: "incomplete",
}


def build_library(
    sweeps: Sweeps,
    output: PathLike,
    *,
    config: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Library:
    """Build each sweep into a folder of its own below `output`, and write index.html and index.json there.

    Sweeps whose data, options and outputs are unchanged are skipped.

    Args:
        sweeps: Folders, manifests or data files, one for each model. A mapping gives them names.
        output: The folder to write into.
        config: A TOML file of options for all. A sweep's own TOML file wins over it.
        jobs: How many builds run at a time; by default one for each core.
        scheduler: The address of a Dask scheduler, whose cluster then builds.
        force: Whether to build what is unchanged too.
        progress: A function that is called with a line of text at each step, also from other threads.
        **options: Those of `build`. They win over both TOML files.

    Returns:
        The library. A sweep that fails raises nothing: see `status` and `entries`.

    Raises:
        InputError: If an argument is not valid, or `output` cannot be written.
        ToolMissing: If there is a `scheduler`, and Dask is not installed.

    Examples:
        >>> import macromodel
        >>> parts = {"coil": "examples/parts/coil.s2p"}
        >>> library = macromodel.build_library(parts, "models", poles=2, weights="absolute")
        >>> [entry.report for entry in library.entries]
        ['coil/report.html']
    """
    output, say = Path(output), Monitor(progress).say
    members = list_members(sweeps, output, config, options)
    protect_other_index(output)
    with _runner(jobs, scheduler) as run, locked(output):
        remove_drafts(output)
        entries: list[Entry] = []
        waiting: dict[Job, int] = {}
        for place, member in enumerate(members):
            say(f"looking for changes in {member.name}")
            entry, job = _plan(member, output / member.folder, force)
            entries.append(entry)
            waiting |= {job: place} if job else {}

        def publish() -> Library:
            library = Library(output / PAGE, tuple(entries))
            write_index(library)
            return library

        def tell(step: str) -> None:
            say(f"{len(members) - len(waiting)} of {len(members)} done; {step}")

        library = publish()
        if waiting:
            # The largest first, so that none is left to run alone at the end.
            with closing(run(sorted(waiting, key=lambda job: -job.size), tell)) as answers:
                for job, answer in answers:
                    place = waiting.pop(job)
                    entries[place] = _finish(entries[place], output / members[place].folder, job, answer)
                    library = publish()
                    tell(f"{entries[place].name}: {entries[place].label}")
    return library


def _runner(jobs: int | None, scheduler: str | None) -> AbstractContextManager[Runner]:
    if jobs is not None and scheduler is not None:
        raise InputError("a cluster runs as many builds as its workers have threads. Give jobs or a scheduler.")
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError(f"{jobs!r} jobs cannot run at a time. Give a whole number from 1 up.")
    return nullcontext(partial(run_locally, at_once=jobs)) if scheduler is None else connect(scheduler)


def _plan(member: Member, folder: Path, force: bool) -> tuple[Entry, Job | None]:
    """The entry as it stands, and the job that is needed, if any."""
    entry = Entry(name=member.name, source=str(member.source), verdict="pending")
    remove_drafts(folder)
    try:
        if member.fault:
            raise InputError(member.fault)
        job = Job.of(member.source, member.options)
    except InputError as error:
        return _unbuilt(entry, folder, Answer(status=error.status, message=str(error))), None
    reason = "forced" if force else reason_to_build(folder, job)
    if not reason:
        report = json.loads((folder / "report.json").read_bytes())
        if report["simulation"]["spice"]["checks"]:
            return replace(_built(entry, folder, report), skipped=True), None
        # The simulator may be there now, or may finish this time.
        reason = "not simulated before"
    return replace(entry, reason=reason), job


def _finish(entry: Entry, folder: Path, job: Job, answer: Answer) -> Entry:
    if not answer.texts:
        return _unbuilt(entry, folder, answer)
    try:
        save(folder, job, answer.texts)
    except InputError as error:
        return _unbuilt(entry, folder, Answer(status=error.status, message=str(error)))
    return _built(entry, folder, json.loads(answer.texts["report.json"]))


def _built(entry: Entry, folder: Path, report: dict[str, Any]) -> Entry:
    return replace(entry, report=f"{folder.name}/report.html", **findings(report))


def _unbuilt(entry: Entry, folder: Path, answer: Answer) -> Entry:
    earlier = [f"the files in {folder.name}/ are those of an earlier build."] * os.path.lexists(folder / STAMP)
    return replace(entry, verdict=_VERDICTS[answer.status], messages=(answer.message, *earlier), log=answer.log)
