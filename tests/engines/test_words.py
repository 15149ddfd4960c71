"""The graph method against the listing, and against the names from the roots."""

import itertools

import numpy as np
import pytest

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref


def listing(words):
    """The closure by plain search over labels."""
    found = list(dict.fromkeys(words))
    seen = set(found)
    for word in found:
        for generator in words:
            new = [w for w in ref.bracket({word: 1}, {generator: 1}) if w not in seen]
            found += new
            seen.update(new)
    return seen


def random_words(seed):
    """Dense words, local words, or Majorana pairs with spectators; then some products of them."""
    random = np.random.default_rng(seed)
    n, count = int(random.integers(2, 6)), int(random.integers(2, 10))
    if seed % 3 == 2:
        modes = [("Z" * i + p).ljust(3, "I") for i in range(3) for p in "XY"] + ["ZZZ"]
        pairs = (random.choice(modes, 2, replace=False) for _ in range(count))
        words = [next(iter(ref.bracket({a: 1}, {b: 1}))) for a, b in pairs]
        words = [word + "".join(random.choice(list("IIZ"), 2)) for word in words]
    else:
        words = ["".join(random.choice(list("IXYZ" + "III" * (seed % 3)), n)) for _ in range(count)]
    for _ in range(random.integers(0, 3)):
        picked = zip(*random.choice(words, random.integers(2, 4)), strict=True)
        words.append(
            "".join("IXZY"[np.bitwise_xor.reduce([*map("IXZY".index, p)])] for p in picked)
        )
    return words


@pytest.mark.parametrize("seed", range(450))
def test_graph_agrees_with_listing_and_roots(seed):
    words = random_words(seed)
    g, expected = fd.dla(words), listing(words)
    assert g.dim == len(expected) and g.method == "words"
    assert {word for element in g.basis() for word in element} == expected
    everything = ["".join(w) for w in itertools.product("IXYZ", repeat=len(words[0]))]
    assert all(
        (word in g) == (word in expected) for word in everything[:: len(everything) // 40 + 1]
    )
    assert g.is_controllable == (set(everything[1:]) <= expected)
    if g.dim <= 300:
        assert g.name == fd.dla(words, method="orthonormalization").name


def chain(n, kinds):
    return ["I" * i + kind + "I" * (n - 2 - i) for kind in kinds for i in range(n - 1)]


@pytest.mark.parametrize(
    ("generators", "name"),
    [
        (models.tfim_words(100), "so(200)"),
        (models.hea(50), f"su({2**50})"),
        (chain(5, ["XX", "XZ"]), "so(9)"),
        (chain(4, ["XY", "XZ"]), "sp(4)"),
        (models.heisenberg_words(6), "4*su(16)"),
        (["XII", "YII", "IXI", "IYI", "IIZ", "III"], "2*u(1) + 2*su(2)"),
        (models.tfim_words(3), "su(4)"),
        ([], "0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_names(generators, name):
    assert fd.dla(generators).name == name


def test_huge_algebras_need_no_listing():
    g = fd.dla(models.hea(50))
    assert g.is_controllable and "XYZ" * 16 + "XX" in g and "I" * 50 not in g
    assert g.center() == [] and [ideal.dim for ideal in g.ideals()] == [4**50 - 1]
    with pytest.raises(fd.LimitError):
        g.basis()
