"""One Touchstone file as a `Sample`: scikit-rf decodes its header, and says where each number belongs."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from skrf.io.touchstone import Touchstone

from macromodel.errors import InputError
from macromodel.model.arrays import Array
from macromodel.reading.conversions import scattering
from macromodel.reading.headers import header_variables
from macromodel.reading.layout import Layout, read_layout
from macromodel.reading.options import HERTZ
from macromodel.reading.sample import Places, Sample, mended
from macromodel.reading.text import Line, fault, numbers, with_points

_IMPEDANCES = re.compile(r"\s*port\s+impedance([-+.,\de\s]+)", re.IGNORECASE)
_MORE_IMPEDANCES = re.compile(r"\s*[-+.\d][-+.,\de\s]*", re.IGNORECASE)
_PORT_NAME = re.compile(r"\s*port\s*\[(\d+)\]\s*=(.*)", re.IGNORECASE)


def read_touchstone(path: Path) -> Sample:
    layout = read_layout(path)
    places = Places(path, [line for line, _ in layout.records])
    impedances = _port_impedances(layout)
    # Whatever overflows is reported below, with its line.
    with np.errstate(all="ignore"):
        decoded = Touchstone(_tidy_copy(layout))
        table = np.array([values for _, values in layout.records])
        f = table[:, 0] * HERTZ[layout.options.unit]
        s = _complex(table[:, 1::2], table[:, 2::2], layout.options.notation).take(
            decoded.s[0].real.astype(int), axis=1
        )
        z0 = _references(layout, decoded.port_modes) if impedances is None else impedances
        z0 = np.broadcast_to(z0, s.shape[:2])
        s = s if layout.options.kind == "s" else _as_scattering(layout, places, s, z0)
    notes = ["the noise data is not used"] if layout.has_noise else []
    if impedances is None:
        _require_references(layout)
    comments = [text for line, text in layout.comments if line < layout.records[0][0]]
    stated = re.search(r"S-parameter uses the (power|pseudo|traveling) definition", "\n".join(comments), re.IGNORECASE)
    variables, origin = header_variables(comments)
    sample = Sample(
        name=path.name,
        f=f,
        s=s,
        z0=z0,
        waves=stated[1].lower() if stated else "power" if impedances is None else "traveling",
        port_names=tuple(name.strip() for name in decoded.port_names or ()),
        modes=_modes_by_port(layout),
        comments="\n".join(comments),
        variables=variables,
        origin=origin,
        notes=tuple(notes),
    )
    return mended(sample, places)


def _complex(first: Array, second: Array, notation: str) -> Array:
    if notation == "ri":
        return np.stack([first, second], axis=-1).view(complex)[..., 0]
    return np.asarray((10 ** (first / 20) if notation == "db" else first) * np.exp(1j * second * np.pi / 180))


def _tidy_copy(layout: Layout) -> io.StringIO:
    """The header in the one form that scikit-rf reads without fault, and one matrix of each value's own index."""
    ports, count = layout.ports, len(layout.records[0][1]) // 2
    shape = layout.keyword("matrix format", "full")
    # scikit-rf transposes a triangle before it mirrors it, which loses the data.
    order = layout.keyword("two-port data order", "21_12") if shape == "full" else "12_21"
    header = [
        *(f"!{text}" for text in _port_comments(layout)),
        "[Version] 2.0",
        "# Hz S RI R 50",
        f"[Number of Ports] {ports}",
        f"[Two-Port Data Order] {order}",
        f"[Matrix Format] {shape}",
        f"[Mixed-Mode Order] {' '.join(_mode_order(layout))}",
    ]
    copy = io.StringIO("\n".join([*header, " ".join(["1", *(f"{index} 0" for index in range(count))])]))
    copy.name = "copy.ts"
    return copy


def _port_comments(layout: Layout) -> Iterator[str]:
    """The header without what scikit-rf would stumble over, and with port names in the spelling that it knows."""
    for line, comment in layout.comments:
        if line > layout.records[0][0]:
            return
        if named := _PORT_NAME.fullmatch(comment):
            if named[1] in map(str, range(1, layout.ports + 1)):
                yield f" Port[{named[1]}] = {named[2].strip()}"
        elif not comment.strip().lower().startswith(("gamma", "port impedance", "port[")):
            yield comment


def _mode_order(layout: Layout) -> list[str]:
    if "mixed-mode order" not in layout.keywords:
        return []
    line, text = layout.keywords["mixed-mode order"]
    modes = text.split()
    pairs = {kind: sorted(sorted(mode[1:].split(",")) for mode in modes if mode[0] == kind) for kind in "dc"}
    covered = [port for mode in modes if mode[0] != "c" for port in mode[1:].split(",")]
    if not (
        all(re.fullmatch(r"s\d+|[dc]\d+,\d+", mode) for mode in modes)
        and pairs["d"] == pairs["c"]
        and sorted(covered) == sorted(map(str, range(1, layout.ports + 1)))
    ):
        raise fault(layout.path, line, "the modes do not cover each port once. List them like D1,2 C1,2 S3")
    return modes


def _modes_by_port(layout: Layout) -> tuple[str, ...]:
    """In scikit-rf's order: a pair's lower port is its differential mode, and the higher its common mode."""
    modes = sorted(
        _mode_order(layout), key=lambda mode: (max if mode[0] == "c" else min)(map(int, mode[1:].split(",")))
    )
    return tuple(modes) if any(mode[0] != "s" for mode in modes) else ()


def _require_references(layout: Layout) -> None:
    """Without its port impedances, the option line's 50 ohm is only a placeholder in such a file."""
    for line, comment in layout.comments:
        if re.match(r"\s*data\s+is\s+not\s+renormalized", comment, re.IGNORECASE):
            raise fault(
                layout.path,
                line,
                "the data is not renormalized and has no port impedances, so its reference is unknown. Export it "
                "renormalized, or with the impedance comments. If the option line's R is right, delete this comment.",
            )


def _references(layout: Layout, modes: Array) -> Array:
    """One reference for each port, from [Reference] or else from the option line."""
    references, place = np.array(layout.options.references), f"{layout.path}, option line"
    if "reference" in layout.keywords:
        line, text = layout.keywords["reference"]
        references, place = np.array(numbers(layout.path, line, with_points(text))), f"{layout.path}, line {line}"
    elif len(references) == 1:
        references = references.repeat(layout.ports)
    if len(references) != layout.ports:
        raise InputError(f"{place}: has {len(references)} references for {layout.ports} ports. Give one for each.")
    if not (np.isfinite(references).all() and (references.real > 0).all()):
        raise InputError(f"{place}: a reference is not a positive resistance. Export the file with, say, 50 ohm.")
    return references * np.select([modes == "D", modes == "C"], [2.0, 0.5], 1.0)


def _port_impedances(layout: Layout) -> Array | None:
    """The references that HFSS writes as a comment after each frequency, shape (frequency, port)."""
    blocks: list[Line] = []
    last = -1
    for line, text in layout.comments:
        if line > layout.records[0][0] and (found := _IMPEDANCES.fullmatch(text)):
            blocks.append((line, found[1]))
            last = line
        elif line == last + 1 and _MORE_IMPEDANCES.fullmatch(text):
            blocks[-1] = blocks[-1][0], f"{blocks[-1][1]} {text}"
            last = line
    if not blocks:
        return None
    ports, remedy = layout.ports, "Export S-parameters renormalized to 50 ohm."
    if layout.options.kind != "s":
        raise fault(layout.path, blocks[0][0], f"port impedances leave the scale of this data open. {remedy}")
    if len(blocks) != len(layout.records):
        cause = f"has port impedances for {len(blocks)} of its {len(layout.records)} frequencies."
        raise InputError(f"{layout.path}: {cause} {remedy}")
    rows = []
    for line, text in blocks:
        values = np.array(numbers(layout.path, line, with_points(text)))
        if len(values) not in (2 * ports, 2 * ports**2):
            raise fault(layout.path, line, f"{len(values)} numbers are not the impedances of {ports} ports. {remedy}")
        # A terminal export lists a whole matrix, of which the diagonal is the references.
        row = values.view(complex)[:: 1 if len(values) == 2 * ports else ports + 1]
        if not (np.isfinite(row).all() and row.all() and (row.real >= 0).all()):
            raise fault(layout.path, line, f"a port impedance is zero, negative or infinite. {remedy}")
        rows.append(row)
    return np.array(rows)


def _as_scattering(layout: Layout, places: Places, matrices: Array, z0: Array) -> Array:
    kind = layout.options.kind
    if kind in "hg" and layout.ports != 2:
        raise InputError(f"{layout.path}: {kind.upper()}-parameters need two ports. Export S-parameters.")
    if z0.imag.any():
        raise InputError(f"{layout.path}: {kind.upper()}-parameters need real references. Export S-parameters.")
    places.require(np.isfinite(matrices), "this frequency's data holds NaN or infinity.")
    # Version 1 stores these already divided by the references.
    s = scattering(kind, matrices, np.ones(layout.ports) if layout.version_1 else z0[0].real)
    places.require(np.isfinite(s), "this frequency's data has no finite S-parameters.")
    return s
