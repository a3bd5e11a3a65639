"""The path that a signal takes through the structure, and the entries that a reader wants to see first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macromodel.judging.entries import Entry, Ports, two_numbers
from macromodel.model.arrays import Array
from macromodel.model.delayed import Delayed
from macromodel.model.model import Model


@dataclass(frozen=True, eq=False)
class Channel:
    """Between two ports or, if there are pairs, between two pairs. A single port or pair has no far end."""

    ports: Ports
    near: int
    far: int | None

    @classmethod
    def of(cls, model: Model, ports: Ports, path: Sequence[int] | None = None) -> "Channel":
        """Along `path`, or else from the first port or pair to the one that gets most of its signal."""
        if path is not None:
            return cls(ports, *checked_path(path, ports))
        response, modes = _typical_response(model), "dd" if ports.pairs else "ss"
        others = range(2, len(ports.pairs or ports) + 1)
        return cls(
            ports, 1, max(others, key=lambda k: np.abs(ports.entry(k, 1, modes).of(response)).sum(), default=None)
        )

    def reflection(self, modes: str = "dd") -> Entry:
        return self.ports.entry(self.near, self.near, modes if self.ports.pairs else "ss")

    def transmission(self, modes: str = "dd") -> Entry | None:
        return None if self.far is None else self.ports.entry(self.far, self.near, modes if self.ports.pairs else "ss")

    def main(self, modes: str = "dd") -> Entry:
        return self.transmission(modes) or self.reflection(modes)

    def crosstalk(self, model: Model) -> dict[str, Entry]:
        """The largest at the "near" and at the "far" end of a model with delays, which tell the ends apart."""
        through, modes = self.transmission(), "dd" if self.ports.pairs else "ss"
        if through is None or not isinstance(response := model.rational, Delayed):
            return {}

        def arrival(entry: Entry) -> float:
            paths = (entry.out.weights[response.entries[:, 0]] * entry.into.weights[response.entries[:, 1]]) != 0
            return float(response.delays[0, paths].min(initial=np.inf))

        victims = set(range(1, len(self.ports.pairs or self.ports) + 1)) - {self.near, self.far}
        entries, typical = [self.ports.entry(victim, self.near, modes) for victim in victims], _typical_response(model)
        entries.sort(key=lambda entry: np.abs(entry.of(typical)).sum())
        return {"near" if arrival(entry) < arrival(through) / 2 else "far": entry for entry in entries}


def checked_path(path: Sequence[int], ports: Ports) -> tuple[int, int]:
    return two_numbers(path, len(ports.pairs or ports), "a path", "pairs" if ports.pairs else "ports")


def ranked_entries(model: Model, channel: Channel, wanted: Sequence[Entry]) -> list[Entry]:
    """Every entry: the channel's, those `wanted`, the largest into the channel's port, then the rest by size."""
    ports, sizes = channel.ports, np.abs(_typical_response(model)).sum(axis=0)
    first = [channel.main(), channel.reflection(), *wanted]
    if ports.pairs:
        first += [channel.main("cc"), channel.main("cd")]
    driven = channel.reflection().into.weights != 0
    places = sorted(np.ndindex(sizes.shape), key=lambda place: (not driven[place[1]], -sizes[place]))
    entries = [*first, *(ports.entry(row + 1, column + 1) for row, column in places)]
    return list({str(entry): entry for entry in entries}.values())


def _typical_response(model: Model) -> Array:
    """In the middle of the range, with the low frequencies, where a signal has its energy, counted most."""
    f_hz = model.band[0] + (model.band[1] - model.band[0]) * np.linspace(0, 1, 48) ** 2
    return model.rational.response(f_hz / model.band[1], np.zeros(len(model.parameters)))
