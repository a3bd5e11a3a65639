"""How far outside its range a parameter is still clamped. Past that it is a mistake, and stops the run."""

from macromodel.model.parameters import Parameter


def clamped_range(parameter: Parameter) -> tuple[float, float]:
    """One width of the range to each side, but not under a tenth of the end nearest 0.

    A suffix, as in 5u for a parameter that counts in micrometres, gives a value that is all but 0.
    """
    low, high = parameter.low, parameter.high
    below, above = low - (high - low), high + (high - low)
    return max(below, low / 10) if low > 0 else below, min(above, high / 10) if high < 0 else above
