"""What the user asks of a report, checked before any long work."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from macromodel.errors import InputError
from macromodel.judging.channel import checked_path
from macromodel.judging.entries import Ports
from macromodel.judging.masks import Mask, Range, read_masks
from macromodel.judging.steps import rise_time_of
from macromodel.model.arrays import Array
from macromodel.model.parameters import ParameterSpace
from macromodel.simulation.eye import check_bit_rate


@dataclass(frozen=True, eq=False)
class Request:
    ports: Ports
    path: tuple[int, int] | None
    masks: list[Mask]
    rise_time: float
    bit_rate: float | None

    @classmethod
    def of(cls, settings: Mapping[str, Any], z0: Array, band: Range, space: ParameterSpace) -> "Request":
        ports, path, bit_rate = Ports(z0, settings.get("pairs")), settings.get("path"), settings.get("bit_rate")
        if bit_rate is not None:
            check_bit_rate(bit_rate, band[1])
            if len(ports.pairs or ports) < 2:
                raise InputError("an eye needs two ports, or two pairs, to run between. Leave out the bit rate.")
        return cls(
            ports,
            None if path is None else checked_path(path, ports),
            read_masks(settings.get("masks", ()), ports, band, {p.name: (p.low, p.high) for p in space}),
            rise_time_of(band[1], settings.get("rise_time")),
            bit_rate,
        )
