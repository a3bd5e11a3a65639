"""Whether the cells of a stored proof fill the parameter box."""

from collections.abc import Sequence

Box = tuple[tuple[float, float], ...]


def tiles(cells: Sequence[Box], box: Box) -> bool:
    """Whether cutting `box` again and again, as a proof does, gives just these cells."""
    waiting = [(box, [cell for cell in cells if all(low < high for low, high in cell)])]
    while waiting:
        part, inside = waiting.pop()
        if part in inside:
            continue
        for axis, (low, high) in enumerate(part):
            groups = _groups(inside, axis)
            if len(groups) > 1:
                edges = [low, *(group[0][axis][0] for group in groups[1:]), high]
                for index, group in enumerate(groups):
                    waiting.append(((*part[:axis], (edges[index], edges[index + 1]), *part[axis + 1 :]), group))
                break
        else:
            return False
    return True


def _groups(cells: list[Box], axis: int) -> list[list[Box]]:
    """The cells in rising order along `axis`, parted wherever none reaches across."""
    groups: list[list[Box]] = []
    reach = float("-inf")
    for cell in sorted(cells, key=lambda cell: cell[axis]):
        if cell[axis][0] >= reach:
            groups.append([])
        groups[-1].append(cell)
        reach = max(reach, cell[axis][1])
    return groups
