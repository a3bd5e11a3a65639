"""A netlist in ngspice, ready for one bench after another."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from macromodel.exporting.text import fill
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.simulation.device import Device
from macromodel.simulation.effort import Effort
from macromodel.simulation.ngspice import Ngspice, Run


@dataclass(frozen=True, eq=False)
class Bench:
    ngspice: Ngspice
    device: Device
    #: With the device's frozen values folded in.
    model: Model
    effort: Effort
    #: Each deck that was run, in a form that runs by itself, by file name.
    decks: dict[str, str] = field(default_factory=dict)
    #: Whether AC takes only pivots near the largest of their column. That is more accurate, and can be far slower.
    strict_pivots: bool = False

    def run(self, kind: str, commands: str, values: Mapping[str, float], **facts: Any) -> Run:
        """Run the bench whose template is `kind`."""
        circuit = fill(f"benches/{kind}.cir.j2", device=self.device, values=values, **facts)
        name = f"{len(self.decks) + 1:03d}_{kind}"
        self.decks[f"{name}.cir"] = fill("benches/deck.cir.j2", circuit=circuit, commands=commands, name=name)
        return self.ngspice.run(fill("benches/deck.cir.j2", circuit=circuit, commands=""), commands)

    def transient(
        self, kind: str, values: Mapping[str, float], step: float, duration: float, **facts: Any
    ) -> tuple[Array, Array, Array]:
        """The simulator's own times, and the bench's nodes u and y there, each of shape (time, port)."""
        commands = fill("benches/transient.commands.j2", step=step, duration=duration)
        run = self.run(kind, commands, values, step=step, duration=duration, **facts)
        plot = run.plots[0] if run.plots else {}
        if not len(plot.get("time", ())) or plot["time"][-1] < duration - step / 2:
            raise run.failure("the transient stopped early")
        u, y = (np.column_stack([plot[f"{node}{port + 1}"] for port in range(self.model.ports)]) for node in "uy")
        # Past this size, squares and sums would overflow too.
        if not (np.abs([u, y]) < 1e100).all():
            raise run.failure("the transient overflowed")
        return plot["time"], u, y
