"""DC in an engineer's words, both ways: from stated resistances to S at 0 Hz, and from S to words.

With B the incidence of the resistors R, scaled by the root of z0, S = I - 2 B (R + B^T B)^+ B^T. That is a projection
on the columns of [B; sqrt(R)], so shorts, and loops of them, need no division.

The other way, (I + S) / 2 is the impedance matrix with every port terminated, which always exists. It shows the
shorts. With those merged, its inverse less the terminations has the conductance of each branch.
"""

import re
from collections.abc import Sequence

import numpy as np
from scipy.linalg import orth
from scipy.sparse.csgraph import connected_components

from macromodel.errors import InputError
from macromodel.model.arrays import Array
from macromodel.model.gain import gain
from macromodel.model.units import engineering

_OPEN_OHM, _SHORT_OHM = 1e8, 1e-5
# A change of S, or a share of the current between two nodes, that the words need not show.
_NEGLIGIBLE = 1e-3
_MOST_CLAUSES = 5

_NODE = r"(?:port ?)?([0-9]{1,9})|gnd|ground"
_STATEMENT = re.compile(rf"(?P<first>{_NODE})(?:(?: ?- ?| to )(?P<second>{_NODE}))? ?= ?(?P<value>.*)", re.IGNORECASE)
_OHMS = re.compile(
    r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?) ?(meg|[u\u00b5mkg]?) ?(ohms?|\u03a9|)", re.IGNORECASE
)
_FACTORS = {"u": 1e-6, "\u03bc": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "meg": 1e6, "g": 1e9}


def stated_dc(statements: str | Sequence[str], z0: Array) -> Array:
    """S at 0 Hz from statements such as `open`, `1-2=0.31`, `1-2=short`, `3-gnd=4.7k` and `3=open`.

    Each resistance is one resistor between two nodes. Ports that are not named are open.
    """
    ports = len(z0)
    texts = re.split("[,;\n]", statements if isinstance(statements, str) else ",".join(statements))
    texts = [" ".join(text.split()) for text in texts if text.strip()]
    if not texts:
        raise InputError("the DC statement is empty; write 'open', or a resistance such as '1-2=0.31'")
    stated: dict[tuple[int, int], tuple[float, str]] = {}
    for text in texts:
        pairs, ohms = _parsed(text, ports)
        for pair in pairs:
            earlier, source = stated.setdefault(pair, (ohms, text))
            if earlier != ohms:
                raise _refusal(
                    text, f"it contradicts {source!r}", "keep one of them; ports that are not named are open"
                )
    resistors = {pair: ohms for pair, (ohms, _) in stated.items() if ohms < np.inf}
    if not resistors:
        return np.eye(ports)
    nodes = np.eye(ports, ports + 1) * np.sqrt(z0)[:, None]
    incidence = np.transpose([nodes[:, first] - nodes[:, second] for first, second in resistors])
    columns = np.vstack([incidence, np.diag(np.sqrt(list(resistors.values())))])
    waves = orth(columns / np.abs(columns).max(axis=0))[:ports] * incidence.any(axis=1, keepdims=True)
    return np.eye(ports) - 2 * waves @ waves.T


def dc_words(s: Array, z0: Array) -> str:
    """The real S at 0 Hz as opens, shorts and resistors, such as `port 1: open; port 2 to port 3: 0.31 ohm`."""
    if not np.isfinite(s).all():
        return "not finite"
    if np.abs(s).max() > 1 + _NEGLIGIBLE or gain(s) > 1 + _NEGLIGIBLE:
        return "the model is active, so not a network of resistors"
    if np.abs(s - s.T).max() > _NEGLIGIBLE:
        return "the model is not reciprocal, so not a network of resistors"
    resistors = _resistors((s + s.T) / 2, np.asarray(z0, dtype=float))
    if resistors is None:
        return "the ports are coupled as by an ideal transformer, which no resistors describe"
    ports = len(z0)
    unused = sorted(set(range(ports)).difference(*resistors))
    clauses = [f"{_port_list(unused)}: open"] if unused else []
    for (first, second), ohms in sorted(resistors.items()):
        clauses.append(f"port {first + 1} to {'ground' if second == ports else f'port {second + 1}'}: {_ohms(ohms)}")
    if len(clauses) > _MOST_CLAUSES + 1:
        clauses[_MOST_CLAUSES:] = [f"and {len(clauses) - _MOST_CLAUSES} more"]
    return "; ".join(clauses)


def _refusal(text: str, cause: str, remedy: str) -> InputError:
    return InputError(f"DC statement {text!r}: {cause}; {remedy}")


def _parsed(text: str, ports: int) -> tuple[list[tuple[int, int]], float]:
    """The pairs of nodes that a statement is about, and their resistance. Ground is the node after the last port."""
    if text.lower() == "open":
        return [(first, second) for second in range(ports + 1) for first in range(second)], np.inf
    found = _STATEMENT.fullmatch(text)
    if not found or "=" in found["value"]:
        forms = "'open', '3=open', '1-2=short', '1-2=0.31' or '3-gnd=50'"
        raise _refusal(
            text, "it has no known form", f"write {forms}, with a decimal point and commas between statements"
        )
    first, ohms = _node(found["first"], text, ports), _resistance(found["value"], text)
    if found["second"] is None:
        if ohms < np.inf or first == ports:
            raise _refusal(text, "it names only one end", "name both, as in '1-2=short' or '1-gnd=50'")
        return [(min(first, other), max(first, other)) for other in range(ports + 1) if other != first], ohms
    second = _node(found["second"], text, ports)
    if first == second:
        raise _refusal(text, "both ends are the same", "name two ports, or a port and 'gnd'")
    return [(min(first, second), max(first, second))], ohms


def _node(name: str, text: str, ports: int) -> int:
    digits = re.sub("[^0-9]", "", name)
    if digits and not 1 <= int(digits) <= ports:
        raise _refusal(text, f"there is no port {int(digits)}", f"use a number from 1 to {ports}, or 'gnd'")
    return int(digits) - 1 if digits else ports


def _resistance(value: str, text: str) -> float:
    if value.lower() in ("open", "short"):
        return np.inf if value.lower() == "open" else 0.0
    found = _OHMS.fullmatch(value)
    if not found:
        raise _refusal(text, f"{value!r} is not a resistance", "write 'open', 'short', or ohms such as 0.31 or 4.7k")
    number, prefix, unit = found.groups()
    # SPICE reads M as milli. Only a unit in mixed case shows that the capital is meant.
    if prefix == "M" and unit in ("", "OHM", "OHMS"):
        raise _refusal(text, "M may mean milli or mega", f"write {number}mohm or {number}meg")
    return float(number) * _FACTORS["meg" if prefix == "M" else prefix.casefold()]


def _resistors(s: Array, z0: Array) -> dict[tuple[int, int], float] | None:
    """The resistors that give a symmetric S, or None if one would be negative."""
    ports = len(z0)
    terminated = np.pad((np.eye(ports) + s) / 2 * np.sqrt(np.outer(z0, z0)), (0, 1))
    distance = _between(terminated)
    labels = connected_components(distance < _SHORT_OHM)[1]
    # Shorted nodes are named by the first of them, or by ground.
    names = np.where(labels == labels[-1], ports, (labels[:, None] == labels).argmax(axis=1))
    shorts = {(min(node, name), max(node, name)): 0.0 for node, name in enumerate(names.tolist()) if node != name}
    nodes = np.unique(names)
    values, vectors = np.linalg.eigh(terminated[np.ix_(nodes[:-1], nodes[:-1])])
    y = (vectors / values.clip(_SHORT_OHM * _NEGLIGIBLE)) @ vectors.T - np.diag(
        (names[:-1] == nodes[:-1, None]) @ (1 / z0)
    )
    siemens = np.triu(np.pad(np.column_stack([-y, y.sum(axis=1)]), ((0, 1), (0, 0))), 1)
    if not _cancel_negatives(siemens, distance[np.ix_(nodes, nodes)]):
        return None
    siemens[siemens * _OPEN_OHM < 1 + _NEGLIGIBLE] = 0
    both = siemens + siemens.T
    share = siemens * _between(np.linalg.pinv(np.diag(both.sum(axis=1)) - both, hermitian=True))
    return shorts | {(int(nodes[i]), int(nodes[j])): 1 / siemens[i, j] for i, j in np.argwhere(share > _NEGLIGIBLE)}


def _between(z: Array) -> Array:
    return np.diag(z)[:, None] + np.diag(z) - 2 * z


def _cancel_negatives(siemens: Array, distance: Array) -> bool:
    """Remove negative branches in place, and say whether that left S as it was.

    Beside a small resistance, a tiny error in S makes two large branches of opposite sign that are nearly in parallel.
    So a negative branch is added to the nearest positive one, or dropped if that changes less.
    """
    while siemens.min() * _OPEN_OHM < -_NEGLIGIBLE:
        first, second = divmod(int(siemens.argmin()), len(siemens))
        value, siemens[first, second] = siemens[first, second], 0
        apart = distance[first][:, None] + distance[second]
        apart = np.where(siemens > 0, np.minimum(apart, apart.T), np.inf)
        if -value * min(apart.min(), distance[first, second]) > _NEGLIGIBLE:
            return False
        if apart.min() < distance[first, second]:
            siemens.flat[apart.argmin()] += value
    return True


def _ohms(ohms: float) -> str:
    if ohms < _SHORT_OHM:
        return "short"
    return f"{ohms:.3g} ohm" if 0.1 <= ohms < 1 else engineering(ohms, "ohm", 3)


def _port_list(ports: list[int]) -> str:
    """`ports 1, 2 and 5 to 9`, from indices."""
    names = []
    for run in np.split(np.add(ports, 1), np.flatnonzero(np.diff(ports) > 1) + 1):
        names += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else [str(port) for port in run]
    if len(names) > _MOST_CLAUSES + 1:
        shown = int(names[_MOST_CLAUSES - 1].split()[-1])
        names[_MOST_CLAUSES:] = [f"{sum(port >= shown for port in ports)} more"]
    listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    return f"port{'s' * (len(ports) > 1)} {listed}"
