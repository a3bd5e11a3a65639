"""S-parameters as the text of a Touchstone file, whose numbers read back exactly."""

from collections.abc import Sequence

from macromodel.model.arrays import Array


def touchstone_text(
    f: Array, s: Array, references: Array, port_names: Sequence[str], comments: Sequence[str] = (), *, version_2: bool
) -> str:
    """Version 1, which more tools read, unless asked otherwise or the ports' real `references` differ."""
    z0, ports = references.tolist(), len(references)
    version_2 = version_2 or len(set(z0)) > 1
    comments = [*comments, *(f"Port[{port}] = {name}" for port, name in enumerate(port_names, 1))]
    # A line break inside a name would end its comment.
    lines = ["! " + " ".join(comment.splitlines()) for comment in comments]
    options = f"# Hz S RI R {z0[0]!r}"
    if version_2:
        lines += ["[Version] 2.0", options, f"[Number of Ports] {ports}"]
        lines += ["[Two-Port Data Order] 21_12"] * (ports == 2)
        lines += [f"[Number of Frequencies] {len(f)}", f"[Reference] {' '.join(map(repr, z0))}", "[Network Data]"]
    else:
        lines.append(options)
    for frequency, matrix in zip(f.tolist(), s, strict=True):
        # A two-port goes on one line, column by column. Larger ones go row by row, four entries to a line.
        rows = [matrix.T.ravel().tolist()] if ports == 2 else matrix.tolist()
        groups = (row[first : first + 4] for row in rows for first in range(0, len(row), 4))
        lines.append(f"{frequency!r} " + "\n  ".join(" ".join(f"{z.real!r} {z.imag!r}" for z in g) for g in groups))
    return "\n".join([*lines, *["[End]"] * version_2, ""])
