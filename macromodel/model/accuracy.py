"""How a model stands against its aim."""

from dataclasses import dataclass, field

from macromodel.model.floor import Floor
from macromodel.model.parameters import describe
from macromodel.model.units import engineering


@dataclass(frozen=True, kw_only=True)
class Deviation:
    """The place where a model's error is largest against a limit."""

    #: "RMS" for the RMS error, "loss" for the error against the loss, or an entry such as "S2,1".
    quantity: str
    #: The error over the limit, so at most 1 if the limit holds.
    ratio: float
    #: Of the RMS error; or else the share of the loss, or of the entry's size.
    limit: float
    #: In Hz.
    frequency: float
    values: dict[str, float]
    #: Whether it is an estimate for the gaps beside that sample.
    between: bool = False

    @property
    def figure(self) -> float:
        return self.ratio * self.limit

    def shown(self, value: float) -> str:
        return f"{value:.1e}" if self.quantity == "RMS" else f"{float(f'{100 * value:.2g}'):g} %"

    def __str__(self) -> str:
        place = f"at {engineering(self.frequency, 'Hz')}"
        if self.values:
            place += (
                f", between the samples near {describe(self.values)}"
                if self.between
                else f" for {describe(self.values)}"
            )
        size = "about " * self.between + self.shown(self.figure)
        if self.quantity == "RMS":
            return f"the RMS error is {size}, most of it {place}"
        return f"the error is {size} of {'the loss' if self.quantity == 'loss' else self.quantity} {place}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Accuracy:
    #: The RMS error that was aimed at, after allowing for noise and activity.
    rms: float
    #: Against the aim.
    at_samples: Deviation
    between: Deviation | None = None
    #: Against the limits past which a model misleads, if it is past them.
    misleading: Deviation | None = None
    #: What keeps the model from its aim, should it fall short.
    obstacle: str = ""
    #: The data's noise. None unless the error in a circuit was aimed at, as is the next.
    noise: Floor | None = field(default=None, repr=False)
    #: The noise, or what the best fit of one sample alone leaves, if that is more.
    scatter: Floor | None = field(default=None, repr=False)
    #: Whether the data is that of an active device.
    active: bool = False
    #: Whether the fit had the weights of the error in a circuit. They are given up if they spoil the RMS error.
    reweighted: bool = False

    @property
    def worst(self) -> Deviation:
        return max(filter(None, [self.at_samples, self.between]), key=lambda deviation: deviation.ratio)

    @property
    def reached(self) -> float:
        """The aim or, if the model falls short of it, the worst error on the scale of an RMS error."""
        return self.rms * max(1, self.worst.ratio)

    @property
    def summary(self) -> str:
        worst = self.worst
        return f"at worst {worst} (aim {worst.shown(worst.limit)})"
