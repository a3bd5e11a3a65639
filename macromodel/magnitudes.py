"""Numbers so large that no option or model means them, and that would overflow further on."""

import math
import re
from collections.abc import Mapping

#: Its cube is still a float.
LARGEST = 1e100
_LARGEST_WHOLE = 2**63 - 1
# Longer than any file's name.
_DIGITS = re.compile(r"\d{256}")


def is_absurd(value: object) -> bool:
    """Whether `value` is or holds such a number. Infinity is left to whoever knows if it has a meaning."""
    waiting, seen = [value], set()
    while waiting:
        item = waiting.pop()
        if isinstance(item, Mapping | list | tuple):
            if id(item) not in seen:
                seen.add(id(item))
                waiting += item.values() if isinstance(item, Mapping) else item
        elif (
            (isinstance(item, int) and abs(item) > _LARGEST_WHOLE)
            or (isinstance(item, float) and LARGEST < abs(item) < math.inf)
            or (isinstance(item, str) and _DIGITS.search(item))
        ):
            return True
    return False
