"""Model order selection: the smallest model whose error, after enforcement and between the samples, meets the aim.

`data`, `task`       what is fitted, and what it is judged by
`initial_fits`       vector fits of one sample at rising orders
`support`            what those show of the data's noise and DC
`single`, `sweep`    the search, without parameters and with them
`candidates`         the score of each order
`stable`             the best candidate that is proved stable
`findings`           its record
"""

from macromodel.selection.entry import fit

__all__ = ["fit"]
