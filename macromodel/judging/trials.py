"""The simulator runs behind a report. A simulator that is missing or stops does not stop the report."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from macromodel.budget import Budget, OutOfTime
from macromodel.delivery.files import SIMULATED_FORMATS, Delivery
from macromodel.errors import CheckFailed, ToolMissing
from macromodel.judging.channel import Channel
from macromodel.judging.entries import Entry
from macromodel.judging.places import showcase
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.progress import Progress
from macromodel.simulation import Outcome, Verification
from macromodel.simulation.eye import Eye, simulate_eyes
from macromodel.simulation.verification import NO_TIME, verify_in_stages


@dataclass(frozen=True, eq=False)
class Trials:
    verification: Verification
    #: Whether a simulator was there and did not finish. The outcomes' reasons then say why.
    stopped: bool = False


def try_files(model: Model, delivery: Delivery, allow_active: bool, budget: Budget) -> Trials:
    with tempfile.TemporaryDirectory() as folder:

        def stages(progress: Progress) -> Iterator[Verification]:
            netlist, module = (delivery.to_simulate(model, format, Path(folder)) for format in SIMULATED_FORMATS)
            return verify_in_stages(model, netlist, module, allow_active=allow_active, progress=progress)

        try:
            return Trials(budget.last_of(stages))
        except OutOfTime:
            return Trials(Verification(Outcome(reason=NO_TIME), Outcome(reason=NO_TIME)))
        except (ToolMissing, CheckFailed) as failure:
            outcomes = Outcome(reason=str(failure)), Outcome(reason="it follows the SPICE run, which gave no result.")
            return Trials(Verification(*outcomes), stopped=isinstance(failure, CheckFailed))


def try_eyes(model: Model, channel: Channel, bit_rate: float, budget: Budget) -> tuple[list[Eye], list[str]]:
    """The eyes across the range, or a note on why there are none."""
    budget.progress("simulating the eye")
    points = showcase(model.parameters)[:: 2 if len(model.parameters) == 1 else 1]
    try:
        return budget.run(lambda _: eyes_of(model, channel.main(), bit_rate, points)), []
    except (ToolMissing, CheckFailed) as failure:
        return [], [f"the eye was not simulated: {failure}"]


def eyes_of(model: Model, entry: Entry, bit_rate: float, points: Array) -> list[Eye]:
    # The modes of a pair are the difference and the mean of its ports' voltages.
    into, out = np.sign(entry.into.weights), np.sign(entry.out.weights)
    drive, sense = into / (2 if entry.into.mode == "d" else 1), out / (2 if entry.out.mode == "c" else 1)
    return simulate_eyes(model, bit_rate, drive, sense, [model.parameters.values(point) for point in points])
