"""Fitting a rational model of a given order to samples.

    H(s, x) = N(s, x) / D(s, x),    N = sum of R[l, n] xi_l(x) phi_n(s),    D = sum of r[l, n] xi_l(x) phi_n(s)

    s = j omega    `omega`: the frequency over the band's upper edge
    x              `points` (sample, parameter): the parameter values, each mapped to [-1, 1]
    phi_n          a "function" of `FrequencyBasis`: the constant, or a partial fraction
    xi_l           a "term" of `ParameterBasis`
    R, r           `numerator` (term, function, port, port) and `denominator` (term, function), both real
    S              `samples.data` (sample, frequency, port, port)

Read `problem`, `projection`, `steps`, `stability` and `gsk` in that order. docs/glossary.md defines the words.
"""
