"""The data as it is fitted: its band, its sound rows, the user's weights, and DC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from macromodel.fitting.weights import Weights, weights_for
from macromodel.inspection.dc import read_dc
from macromodel.inspection.diagnosis import Activity
from macromodel.inspection.screening import Screening
from macromodel.model.arrays import Array
from macromodel.model.delayed import Response
from macromodel.model.model import Model
from macromodel.model.parameters import ParameterSpace
from macromodel.model.record import DcOrigin, Weighting
from macromodel.model.resistances import stated_dc
from macromodel.model.samples import Samples
from macromodel.model.sweep import Sweep
from macromodel.selection.options import band_of, spaces_to_try

_FREE = "free"


@dataclass(frozen=True, eq=False, kw_only=True)
class Data:
    screening: Screening
    screened: bool
    #: Without the rows that are left out.
    sweep: Sweep
    band: tuple[float, float]
    in_circuit: bool
    weighting: Weighting
    weights: tuple[Array, ...] | None
    #: Shape (sample, port, port), if DC is known although no row gives it.
    dc: Array | None
    dc_origin: DcOrigin
    #: False if the user leaves DC to the fit.
    reads_dc: bool

    @classmethod
    def of(
        cls, sweep: Sweep, band: tuple[float, float], weights: Weights, dc: str | Sequence[str] | None, keep_rows: bool
    ) -> "Data":
        free = dc is not None and list([dc] if isinstance(dc, str) else dc) == [_FREE]
        stated = None if dc is None or free else stated_dc(dc, sweep.z0)
        screening = Screening.of(sweep, keep_rows=keep_rows, dc_stated=stated is not None)
        sound, space = screening.sweep, spaces_to_try(sweep, {})[0]
        band_of(sound, band)

        # An array of weights has a row for each of the user's frequencies.
        given = weights_for(Samples.from_sweep(sweep, space, band), weights, band[1])
        kept = [
            mask[(n.f >= band[0]) & (n.f <= band[1])] for mask, n in zip(screening.kept, sweep.networks, strict=True)
        ]
        named = weights if isinstance(weights, str) else None

        matrices: Array | None = None
        origin: DcOrigin = "extrapolated"
        samples = Samples.from_sweep(sound, space, band)
        if stated is not None:
            matrices, origin = np.repeat(stated[None], len(sweep), axis=0), "stated"
        elif not free and samples.omega[:, 0].all() and not Activity.of(samples).plain:
            reading = read_dc(samples, sweep.z0)
            matrices, origin = reading.matrices, "trend" if reading.certain else "assumed"
        return cls(
            screening=screening,
            screened=not keep_rows,
            sweep=sound,
            band=band,
            in_circuit=named == "circuit",
            weighting="custom" if named is None else "absolute" if named == "absolute" else "relative",
            weights=None if given is None else tuple(part[mask] for part, mask in zip(given, kept, strict=True)),
            dc=matrices,
            dc_origin=origin,
            reads_dc=not free,
        )

    def model(self, response: Response, space: ParameterSpace) -> Model:
        sweep = self.sweep
        return Model(rational=response, parameters=space, z0=sweep.z0, band=self.band, port_names=sweep.port_names)

    def samples(self, space: ParameterSpace) -> Samples:
        return replace(Samples.from_sweep(self.sweep, space, self.band, self.weights), dc=self.dc)
