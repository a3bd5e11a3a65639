import re

import numpy as np
import pytest

from macromodel import InputError
from macromodel.model.resistances import dc_words, stated_dc


def fifty(ports):
    return np.full(ports, 50.0)


def series(ohms):
    return np.array([[ohms, 100], [100, ohms]]) / (ohms + 100)


@pytest.mark.parametrize(
    ("text", "ohms"),
    [
        ("1-2=0.31", 0.31),
        (" 2 - 1 = 0.31 Ohm ", 0.31),
        ("port 1 to port 2=.31ohms", 0.31),
        ("1-2=4.7K", 4700),
        ("1-2=3mohm", 3e-3),
        ("1-2=20 \u00b5\u03a9", 2e-5),
        ("1-2=2Mohm", 2e6),
        ("1-2=2MEG", 2e6),
        ("1-2=1e-3, 2-1=1m", 1e-3),
        ("1-2=SHORT", 0),
        ("1-2=0", 0),
        ("1-2=1e-320", 0),
        ("1-2=1e300", 1e300),
    ],
)
def test_a_series_resistor(text, ohms):
    np.testing.assert_allclose(stated_dc(text, fifty(2)), series(ohms), rtol=0, atol=1e-15)


@pytest.mark.parametrize("text", ["open", "Open", "1=open", ["1=open", "2=open"], "1-2=open"])
def test_opens_are_exact(text):
    assert (stated_dc(text, fifty(2)) == np.eye(2)).all()


def test_a_network_with_unequal_references():
    z0 = np.array([50, 75, 10, 50.0])
    y = np.array([[1 / 20, -1 / 20, 0, 0], [-1 / 20, 1 / 20 + 1 / 300, 0, 0], [0, 0, 1 / 50, 0], [0, 0, 0, 0]])
    y *= np.sqrt(np.outer(z0, z0))
    s = stated_dc(["1-2=20; ground-2=300", "3-GND=50"], z0)
    np.testing.assert_allclose(s, np.linalg.solve(np.eye(4) + y, np.eye(4) - y), atol=1e-14)
    assert (
        dc_words(s, z0) == "port 4: open; port 1 to port 2: 20 ohm; port 2 to ground: 300 ohm; port 3 to ground: 50 ohm"
    )


def test_a_loop_of_shorts_is_a_junction():
    s = stated_dc("1-2=short, 2-3=short, 1-3=short", fifty(3))
    np.testing.assert_allclose(s, 2 / 3 - np.eye(3), atol=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" , ", "empty"),
        ("short", "'short': it has no known form"),
        ("1-2=0,31", "decimal point"),
        ("1-2=5 2-gnd=5", "commas between"),
        ("1-3=5", "'1-3=5': there is no port 3; use a number from 1 to 2"),
        ("1-0=5", "'gnd'"),
        ("1-1=5", "both ends are the same"),
        ("1=50", "only one end"),
        ("gnd=open", "only one end"),
        ("1-2=-5", "'-5' is not a resistance"),
        ("1-2=nan", "not a resistance"),
        ("1-2=5pF", "not a resistance"),
        ("1-2=1M", "write 1mohm or 1meg"),
        ("1-2=1MOHM", "milli or mega"),
        ("1-2=5, 2-1=6", "'2-1=6': it contradicts '1-2=5'"),
        ("2=open, 1-2=5", "contradicts '2=open'"),
        ("1-gnd=5, open", "contradicts"),
    ],
)
def test_bad_statements_are_refused(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        stated_dc(text, fifty(2))


@pytest.mark.parametrize("error", [0, 1e-9, 3e-8])
@pytest.mark.parametrize(
    ("text", "ports", "words"),
    [
        ("open", 1, "port 1: open"),
        ("open", 2, "ports 1 and 2: open"),
        ("open", 32, "ports 1 to 32: open"),
        ("1-gnd=short", 1, "port 1 to ground: short"),
        ("1-gnd=1.5m", 1, "port 1 to ground: 1.5 mohm"),
        ("1-2=0.31", 2, "port 1 to port 2: 0.31 ohm"),
        ("1-2=47k", 2, "port 1 to port 2: 47 kohm"),
        ("1-2=1g", 2, "ports 1 and 2: open"),
        ("2-3=short", 3, "port 1: open; port 2 to port 3: short"),
        ("1-2=short, 2-gnd=10k", 2, "port 1 to port 2: short; port 1 to ground: 10 kohm"),
        ("1-2=0.3, 3-4=2", 4, "port 1 to port 2: 0.3 ohm; port 3 to port 4: 2 ohm"),
        ("1-gnd=1, 2-gnd=1, 1-2=1meg", 2, "port 1 to ground: 1 ohm; port 2 to ground: 1 ohm"),
    ],
)
def test_words_survive_the_error_of_a_fit(text, ports, words, error):
    rng = np.random.default_rng(0)
    for _ in range(5):
        s = stated_dc(text, fifty(ports)) + error / ports * rng.normal(size=(ports, ports))
        assert dc_words(s, fifty(ports)) == words


@pytest.mark.parametrize("scale", [1 - 1e-6, 1 + 1e-6])
def test_a_margin_of_passivity_leaves_opens_open(scale):
    s = scale * stated_dc("2-3=0.31", fifty(3))
    assert dc_words(s, fifty(3)) == "port 1: open; port 2 to port 3: 0.31 ohm"


def test_the_only_path_to_ground_is_never_negligible():
    s = stated_dc("1-2=1m, 2-gnd=1meg", fifty(2))
    assert dc_words(s, fifty(2)) == "port 1 to port 2: 1 mohm; port 2 to ground: 1 Mohm"


def test_many_ports_stay_short():
    words = dc_words(stated_dc([f"{k}-{k + 16}=0.5" for k in range(1, 17)], fifty(32)), fifty(32))
    assert words.startswith("port 1 to port 17: 0.5 ohm; ") and words.endswith("; and 11 more")
    words = dc_words(stated_dc([f"{k}-gnd=5" for k in range(2, 33, 2)], fifty(32)), fifty(32))
    assert words.startswith("ports 1, 3, 5, 7, 9 and 11 more: open; ") and len(words) < 200


@pytest.mark.parametrize(
    ("s", "word"),
    [
        ([[-0.6, 0.8], [0.8, 0.6]], "transformer"),
        ([[0, -1], [-1, 0]], "transformer"),
        ([[0, -1], [1, 0]], "not reciprocal"),
        ([[0, 0], [35, 0]], "active"),
        ([[1e300, 0], [0, 0]], "active"),
        ([[np.nan, 0], [0, 0]], "not finite"),
    ],
)
def test_what_is_no_resistor_network(s, word):
    assert word in dc_words(np.array(s, dtype=float), fifty(2))
