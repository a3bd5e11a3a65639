"""Prove that a model file is stable and passive:  python check_model.py MODEL.json

Status 0: proved. 1: not proved. 2: the file is not understood. This needs Python 3.9 and nothing else. It reads the
poles and coefficients alone, trusts no stored verdict, and computes in integers, so nothing is rounded.

The model is S = N / D, with a matrix N and a scalar D. Cleared of fractions, both are polynomials in s and in the
parameters, each of which runs from -1 to 1 on a linear or a logarithmic scale.

1. No singular value of S reaches 1 where Phi = D(-s) D(s) I - N(-s)^T N(s) is positive definite, for s = j w.
2. On a box of parameters, Phi is a sum of its Bernstein coefficients with weights that are not negative. So it is
   positive definite if they all are. If one is not, the box is halved.
3. A coefficient is positive definite for all w if it is at 0 and at infinity (Sylvester's test), and its
   determinant has no positive root in w^2 (Descartes' rule of signs).
4. Then D is never 0 on the axis or at infinity, so no pole can cross. Routh's test at one corner shows stability.

A polynomial is a list of coefficients, lowest first. One in a parameter t is a form in a = 1 - t and b = 1 + t, whose
coefficients are the Bernstein coefficients times positive numbers.
"""

# ruff: noqa: B905
import json
import sys
from fractions import Fraction
from functools import reduce
from itertools import product
from math import comb, lcm, prod
from pathlib import Path

MOST_BOXES = 20_000
READ = "format version basis real_poles complex_poles numerator_terms numerator denominator_terms denominator"
IGNORED = "parameters z0 band port_names certificate fitted_numerator record"


def times(*polynomials):
    def convolve(p, q):
        result = [0] * (len(p) + len(q) - 1)
        for (i, x), (j, y) in product(enumerate(p), enumerate(q)):
            result[i + j] += x * y
        return result

    return reduce(convolve, polynomials, [1])


def combine(weights, lists):
    return [sum(w * x for w, x in zip(weights, column)) for column in zip(*lists)]


def mirror(p):
    return [-x if i % 2 else x for i, x in enumerate(p)]


def integers(rows):
    common = lcm(*(x.denominator for row in rows for x in row))
    return [[int(x * common) for x in row] for row in rows]


def exact(number):
    if type(number) not in (int, float):
        raise ValueError(f"{number!r} is not a number")
    return Fraction(float(number))


def read(document):
    """The basis, the frequency functions, and for each term the coefficients of D and then of each entry of N."""
    unknown = set(document) - {*READ.split(), *IGNORED.split()}
    if "paths" in unknown:
        raise ValueError("a model with delays needs check_delays.py")
    if document["format"] != "macromodel" or document["version"] != 1 or unknown:
        raise ValueError(f"this checker knows format version 1 only, and not {sorted(unknown) or 'this one'}")
    if document["basis"] not in ("chebyshev", "polynomial", "trigonometric"):
        raise ValueError("unknown basis")
    real = [-exact(q) for q in document["real_poles"]]
    pairs = [(-exact(re), exact(im)) for re, im in document["complex_poles"]]
    if any(a <= 0 for a in real + [a for a, _ in pairs]):
        raise ValueError("a basis pole is not in the left half plane")
    bottoms = [[a, 1] for a in real] + [[a * a + b * b, 2 * a, 1] for a, b in pairs]
    tops = [[[a, 0]] for a in real] + [[[2 * a * a, 2 * a, 0], [-2 * a * b, 0, 0]] for a, b in pairs]
    functions = [times(*bottoms)]
    for i, own in enumerate(tops):
        functions += [times(top, *bottoms[:i], *bottoms[i + 1 :]) for top in own]
    count, ports, table = len(functions), len(document["z0"]), {}
    for part, start, size in (("denominator", 0, 1), ("numerator", count, ports)):
        terms, arrays = [tuple(term) for term in document[part + "_terms"]], document[part]
        if not (terms and len(arrays) == len(terms) == len(set(terms)) and ports):
            raise ValueError(f"the {part} does not match its terms")
        for term, array in zip(terms, arrays):
            array = array if start else [[[x]] for x in array]
            fits = len(array) == count and all([len(row) for row in m] == [size] * size for m in array)
            if not fits or len(term) != len(document["parameters"]) or any(type(i) is not int or i < 0 for i in term):
                raise ValueError(f"the {part} has a wrong shape or term")
            numbers = [exact(m[i][j]) for i in range(size) for j in range(size) for m in array]
            table.setdefault(term, [0] * (count + count * ports**2))[start : start + len(numbers)] = numbers
    return document["basis"], integers(functions), dict(zip(table, integers(list(table.values())))), ports


def forms(basis, highest):
    """The functions of one parameter, as forms of one degree. They share a positive factor, which cancels in S."""
    one, t = [1, 1], [-1, 1]
    if basis == "trigonometric":
        # With t = tan(pi x / 4), cos(pi x / 2) = (1 - t^2) / (1 + t^2) and sin(pi x / 2) = 2 t / (1 + t^2).
        one, cos, sin, waves = [1, 0, 1], [0, 2, 0], [-1, 0, 1], [([1], [0])]
        for _ in range((highest + 1) // 2):
            c, s = waves[-1]
            real = combine([1, -1], [times(c, cos), times(s, sin)])
            waves.append((real, combine([1, 1], [times(s, cos), times(c, sin)])))
        own = [(0, [1])] + [(k, part) for k, wave in enumerate(waves) if k for part in wave]
    else:
        powers = [times(*[t] * k) for k in range(highest + 1)]
        for k in range(2, highest + 1 if basis == "chebyshev" else 0):
            powers[k] = combine([2, -1], [times(t, powers[k - 1]), times(one, one, powers[k - 2])])
        own = list(enumerate(powers))
    return [times(form, *[one] * (own[-1][0] - k)) for k, form in own]


def expand(basis, functions, table, ports):
    """Phi's coefficients by their index, each with its entries' polynomials in one list; and D at a corner."""
    count, model, phi = len(functions), {}, {}
    own = [forms(basis, max(indices)) for indices in zip(*table)]
    for index in product(*(range(len(rows[0])) for rows in own)):
        weights = [prod(rows[k][i] for rows, k, i in zip(own, term, index)) for term in table]
        row = combine(weights, table.values())
        model[index] = [combine(row[i : i + count], functions) for i in range(0, len(row), count)]
    for (first, (d1, *n1)), (second, (d2, *n2)) in product(model.items(), repeat=2):
        index, entries = tuple(map(sum, zip(first, second))), []
        for i, j in product(range(ports), repeat=2):
            parts = [times(mirror(n1[k * ports + i]), n2[k * ports + j]) for k in range(ports)]
            entries += combine([-1] * ports + [1], parts + ([times(mirror(d1), d2)] if i == j else []))
        phi[index] = combine([1, 1], [phi[index], entries]) if index in phi else entries
    return phi, model[min(model)][0]


def determinant(rows):
    """By Bareiss's elimination, in which every division is exact."""
    sign, last = 1, 1
    while rows:
        k = next((k for k, row in enumerate(rows) if row[0]), None)
        if k is None:
            return 0
        top, others = rows[k], rows[:k] + rows[k + 1 :]
        rows = [[(top[0] * x - row[0] * y) // last for x, y in zip(row[1:], top[1:])] for row in others]
        sign, last = sign * (-1) ** k, top[0]
    return sign * last


def shifted(p):
    """p(z + 1)."""
    p = list(p)
    for start in range(len(p)):
        for i in reversed(range(start, len(p) - 1)):
            p[i] += p[i + 1]
    return p


def positive(p):
    """Whether p, which is positive at 0 and at infinity, is shown to be so in between."""
    parts = [(p, 0)]
    while parts:
        p, depth = parts.pop()
        if p[0] <= 0 or depth > 400:
            return False
        negative = [i for i, x in enumerate(p) if x < 0]
        if negative:
            # Scale z by any power of two, best by the size of the roots. Then look above z = 1, and below it.
            i, j = negative[0] - 1, negative[-1] + 1
            bits = round((p[i].bit_length() - p[j].bit_length()) / (j - i)) if p[i] and p[j] else 0
            p = [x << (bits * k - min(bits, 0) * len(p)) for k, x in enumerate(p)]
            parts += [(shifted(p), depth + 1), (shifted(p[::-1]), depth + 1)]
    return True


def definite(entries, ports):
    size = len(entries) // ports**2
    matrix = [[entries[(i * ports + j) * size :][:size] for j in range(ports)] for i in range(ports)]
    for power, k in product((0, size - 1), range(1, ports + 1)):
        if determinant([[p[power] * (-1) ** (power // 2) for p in row[:k]] for row in matrix[:k]]) <= 0:
            return False
    # The determinant is a polynomial in s^2 with integer coefficients. Newton's interpolation finds it.
    nodes = range(size // 2 * ports + 1)
    values = [determinant([[reduce(lambda y, x: y * s + x, p[::-1]) for p in row] for row in matrix]) for s in nodes]
    for step in nodes[1:]:
        values[step:] = [(values[s] - values[s - 1]) // (s * s - (s - step) ** 2) for s in nodes[step:]]
    result = values[-1:]
    for s in reversed(nodes[:-1]):
        result = times(result, [-s * s, 1])
        result[0] += values[s]
    return positive(mirror(result))


def stable(d):
    """Routh's test."""
    upper, lower = [Fraction(x) for x in d[::-2]], [Fraction(x) for x in d[-2::-2]]
    while lower and upper[0] * lower[0] > 0:
        upper, lower = lower, [x - upper[0] / lower[0] * y for x, y in zip(upper[1:], [*lower[1:], 0])]
    return not lower and d[-1] != 0


def half(phi, axis, upper):
    """The coefficients on one half of the box: the lower one by putting 2 a + b for a, the upper one likewise."""
    n, result = max(phi)[axis], {}
    for index in phi:
        i = n - index[axis] if upper else index[axis]
        sources = [phi[(*index[:axis], n - j if upper else j, *index[axis + 1 :])] for j in range(i + 1)]
        result[index] = combine([comb(n - j, i - j) << (n - i) for j in range(i + 1)], sources)
    return result


def decide(basis, functions, table, ports, most_boxes):
    whole, corner = expand(basis, functions, table, ports)
    if not stable(corner):
        return "NOT stable"
    inner = {index: [axis for axis, i in enumerate(index) if 0 < i < max(whole)[axis]] for index in whole}
    order = sorted(whole, key=lambda index: len(inner[index]))
    boxes = [(whole, [])]
    for _ in range(most_boxes):
        phi, cuts = boxes.pop()
        failing = next((index for index in order if not definite(phi[index], ports)), None)
        if failing is not None:
            # At a corner the coefficient is Phi itself.
            if not inner[failing]:
                return "NOT proved: a singular value of S reaches 1, or a pole reaches the axis"
            axis = min(inner[failing], key=cuts.count)
            boxes += [(half(phi, axis, upper), [*cuts, axis]) for upper in (False, True)]
        if not boxes:
            return "proved"
    return "undecided"


def enclosing(basis, table, count):
    """A model with one more parameter y that includes this one, and needs few boxes if all parameters tune alike.

    For any v and numbers p, the terms c become c - p v, and y v sum(|p|) makes up for it: no function exceeds 1.
    """
    moving = {term: row for term, row in table.items() if any(term)}
    v = max(moving.values(), key=lambda row: sum(x * x for x in row[:count]))
    p = {term: sum(x * y for x, y in zip(row[:count], v)) for term, row in moving.items()}
    scale = max(*p.values(), 1)
    wider = {(0, *term): combine([scale, -p.get(term, 0)], [row, v]) for term, row in table.items()}
    y = (2 if basis == "trigonometric" else 1, *[0] * len(min(table)))
    return {term: row for term, row in wider.items() if any(row)} | {y: combine([sum(map(abs, p.values()))], [v])}


def verdict(basis, functions, table, ports):
    if sum(map(any, zip(*table))) > 1:
        first = decide(basis, functions, table, ports, 32)
        if first != "undecided":
            return first
        if decide(basis, functions, enclosing(basis, table, len(functions)), ports, MOST_BOXES // 4) == "proved":
            return "proved"
    return decide(basis, functions, table, ports, MOST_BOXES)


def main(arguments):
    if len(arguments) != 1:
        print("Give one model file: python check_model.py MODEL.json", file=sys.stderr)
        return 2
    try:
        model = read(json.loads(Path(arguments[0]).read_bytes()))
    except (OSError, ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        print(f"{arguments[0]}: not checked ({cause}). Give the model file that came with this.", file=sys.stderr)
        return 2
    answer = verdict(*model)
    print(f"{arguments[0]}: {answer}" + " stable and passive in exact arithmetic" * (answer == "proved"))
    return 0 if answer == "proved" else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
