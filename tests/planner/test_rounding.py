"""Hamiltonians in physical units: weak links, and relations that rounding has broken."""

import numpy as np
import pytest

import pl_fastdla as fd
from pl_fastdla import models
from tests import frames, physical
from tests.physical import central_spin, hopping, laplacian, on, spin_chain, tridiagonal, xy_chain

rng = np.random.default_rng
BOND = ["XX", "YY", "ZZ"]
ONE = fd.Sector(hamming_weight=1)


def strong_fields():
    return [spin_chain(rng(0).uniform(-3000, 3000, 10), 1, BOND), on(10, "Z", 0)]


ANSWERED = {
    "localised": (xy_chain(rng(7).normal(5, 0.1, 40), 0.002), None, 1600),
    "localised sector": (xy_chain(rng(0).normal(5, 0.1, 36), 0.002), ONE, 1296),
    "strong fields": (strong_fields(), None, 184_747),
    "integer tilt": (tridiagonal(10.0 * np.arange(400)), None, 160_000),
    "state on a tilt": (xy_chain(np.arange(1, 34), 1), fd.Sector(containing="1" + "0" * 32), 1089),
    "magnon": (
        [spin_chain(np.zeros(20), rng(0).uniform(0.1, 1.9, 19), BOND), on(20, BOND, 0, 1)],
        ONE,
        361,
    ),
    "decimals": (central_spin(1.2345 + 0.4321 * np.arange(9)), None, 195),
    "irrational steps": (central_spin(1 + 2**0.5 * np.arange(9)), None, 195),
    "far well": (tridiagonal(3.0 * (np.arange(200) == 199)), None, 40_000),
    "long disorder": (tridiagonal(1 + 0.05 * rng(0).normal(size=200)), None, 40_000),
    "qubits in Hz": (
        [spin_chain(rng(0).normal(5e9, 1e8, 5), rng(0).normal(1.4e3, 1e2, 4)), "XIIII"],
        None,
        55,
    ),
}


@pytest.mark.parametrize(("generators", "sector", "dim"), ANSWERED.values(), ids=ANSWERED)
def test_answered_without_a_warning(generators, sector, dim):
    assert fd.dla(generators, sector=sector).dim == dim


def test_the_well_scaled_model_gives_all_that_follows():
    g = fd.dla(strong_fields())
    assert (
        not g.exact and g.name == "2*u(1) + 2*su(10) + 2*su(45) + 2*su(120) + 2*su(210) + su(252)"
    )
    assert [block.size for block in g.blocks()][-3:] == [210, 210, 252]
    assert strong_fields()[0] in g and "X" + "I" * 9 not in g


@pytest.mark.parametrize("family", physical.FAMILIES, ids=lambda family: family.__name__)
@pytest.mark.parametrize("ratio", physical.RATIOS)
def test_no_family_is_silently_wrong(family, ratio):
    for seed, n in enumerate(physical.FAMILIES[family][:3]):
        outcome = physical.verdict(family(rng(seed), n, ratio))
        related = family in (
            physical.masses,
            physical.gauge_phases,
            physical.tensor_sum,
            physical.spin_bath,
        )
        assert outcome in (["right", "warned", "refused"] if related and ratio > 1 else ["right"])


@pytest.mark.parametrize(
    ("family", "seed", "ratio"),
    [
        (physical.many_body, [5, 3, 2], 1e6),
        (physical.many_body, [4, 10**5, 13], 1e5),
        (physical.many_body, [5, 10**6, 17], 1e6),
        (physical.site_chain, [5, 10**6, 15], 1e6),
        (physical.site_chain, [30, 3, 7], 1e6),
        (physical.qubit_chain, [9, 2, 5], 1e3),
    ],
)
def test_noise_behind_weak_couplings_is_no_identity(family, seed, ratio):
    assert physical.verdict(family(rng(seed), seed[0], ratio)) == "right"


@pytest.mark.parametrize("seed", range(3))
def test_an_identity_on_a_localised_chain_is_right_or_bounded(seed):
    random, edges = rng(seed), [(i, i + 1) for i in range(27)]
    phases = np.exp(2j * np.pi * random.uniform(size=39))
    springs = [laplacian(28, edges, random.uniform(0.1, 1.9, 27)), laplacian(28, edges[:1], [1])]
    gauged = [hopping(random.uniform(0.1, 1.9, 39) * phases) for _ in range(2)]
    for generators, dim in (springs, 729), (gauged, 780):
        try:
            assert fd.dla(generators).dim == dim
        except fd.PrecisionWarning as warning:
            words = str(warning).replace(",", "").replace(".", "").split()
            low, high = (int(words[words.index(word) + 1]) for word in ("between", "and"))
            assert low <= dim <= high
        except fd.PrecisionError as error:
            assert "Pass tol" not in str(error) or f"dimension {dim}" in str(error)


def test_a_warned_answer_is_not_exact():
    edges = [(i, i + 1) for i in range(79)]
    generators = [laplacian(80, edges, rng(0).uniform(0.1, 1.9, 79)), laplacian(80, edges[:1], [1])]
    assert fd.dla(generators).dim == 79**2
    scales = rng(1).uniform(1, 2, 80)
    generators = [scales * g * scales[:, None] for g in generators]
    with pytest.warns(fd.PrecisionWarning, match="lies between .* and 6,400"):
        assert not fd.dla(generators).exact


def test_a_trace_is_removed_exactly():
    """Rounded, the sums 0.1 + √2 - mean would no longer lie evenly about their middle."""
    spin = np.diag(np.pi * np.array([1, 2, 3, 4]) * 7 / 3), hopping(np.sqrt([3, 4, 3]))
    assert fd.dla(spin, traceless=True).dim == 3


def test_a_symmetric_state_on_a_localised_chain():
    fields = 50.0 * np.abs(np.arange(24) - 11.5)
    drift, control = tridiagonal(fields)
    ends = np.eye(24)[0] + np.eye(24)[-1]
    g = fd.dla([drift, control + control[::-1, ::-1]], sector=fd.Sector(containing=ends / 2**0.5))
    assert (g.dim, g.is_controllable) == (144, True)


def test_a_probe_is_not_charged_to_max_dim():
    rotated = frames.in_random_frame(models.tfim(4), 0)
    assert fd.dla(rotated, max_dim=16).dim == 16
    with pytest.raises(fd.LimitError) as caught:
        fd.dla(rotated, max_dim=10)
    assert 10 < caught.value.dim <= 16


def test_the_columns_of_a_whole_block_keep_a_weak_chain_exact():
    generators = tridiagonal(rng(0).normal(5, 0.1, 30), 0.002)
    (block,) = fd.dla(generators).blocks()
    assert fd.dla(generators, sector=block.columns).dim == 900
