import itertools

import numpy as np
import pytest
from scipy import stats

import cirq_supercheq as csq
from cirq_supercheq.encodings.phase.difference.bell_outcomes import sample_bell_outcomes
from cirq_supercheq.encodings.phase.difference.triangle_products import TriangleProducts
from cirq_supercheq.encodings.phase.field_arithmetic import modulus
from cirq_supercheq.foundation.bits import as_bits
from tests.oracles import assert_binomial, field_product, subsets_in_colex_order, symbols_of
from tests.sweeps import sweep

TEST = csq.CrossCheckTest()


def graphs(digit_bits):
    return csq.QuditHypergraphEncoding(2, digit_bits)


def stim_shots(encoding, a, b, shots):
    comparison = csq.Comparison(encoding, a, b, TEST)
    result = csq.StimSampler(seed=0).run(comparison.circuit, repetitions=shots)
    return comparison.outcomes(result).bits


def exact_miss_chances(digit_bits, num_vertices, copies):
    """Returns the chance that each nonzero difference passes, from the states' amplitudes alone.

    The chance that linear checks all pass is the mean, over their combinations, of a sign. Copy j
    gives the sign (-1)^(z . k_j), whose mean is the overlap of the state with its shift by k_j.
    """
    q, m = 2**digit_bits, digit_bits
    times = np.array([[field_product(a, b, modulus(m)) for b in range(q)] for a in range(q)])
    vectors = np.array(list(itertools.product(range(q), repeat=num_vertices)))
    scaled = times[:, vectors] @ q ** np.arange(num_vertices)[::-1]
    xs = np.indices((len(vectors),) * copies).reshape(copies, -1)
    pairs = list(itertools.combinations_with_replacement(range(copies), 2))
    counts = np.zeros(len(vectors) ** copies)
    for weights in itertools.product(range(q), repeat=len(pairs)):
        shifts = np.zeros_like(xs)
        for weight, pair in zip(weights, pairs, strict=True):
            for i, j in {pair, pair[::-1]}:
                shifts[j] ^= scaled[weight, xs[i]]
        counts[:] += np.bincount(
            np.ravel_multi_index(shifts, (len(vectors),) * copies), None, len(counts)
        )
    shifted = np.arange(len(vectors))[:, np.newaxis] ^ np.arange(len(vectors))
    files = itertools.product((0, 1), repeat=m * num_vertices * (num_vertices - 1) // 2)
    for difference in itertools.islice(files, 1, None):
        state = graphs(m).state_vector(difference).real
        chance = counts / counts.sum()
        for _ in range(copies):
            chance = (state[shifted] @ state) @ chance.reshape(len(vectors), -1)
        yield chance.item()


def test_the_published_figures():
    bounds = [TEST.error_bound(copies) for copies in (1, 2, 3, 4, 12)]
    assert bounds == pytest.approx([0.625, 0.25, 0.0771, 0.0213, 3.58e-7], rel=2e-3)
    assert TEST.error_bound(1, digit_bits=3) == 1 / 8 + 1 / 8**2 - 1 / 8**3
    assert all(TEST.error_bound(copies) >= 4.0**-copies for copies in range(1, 100))
    assert (TEST.copies_needed(1e-6), TEST.copies_needed(1e-6, 20)) == (12, 1)
    assert TEST.error_bound(TEST.copies_needed(5e-324, 32), 32) == 0


@pytest.mark.parametrize(
    ("digit_bits", "num_vertices", "copies"),
    [(1, 4, 1), (1, 4, 2), (2, 3, 2), *sweep([(1, 5, 3), (3, 3, 1)])],
)
def test_the_bound_is_the_worst_case_by_exhaustion(digit_bits, num_vertices, copies):
    worst = max(exact_miss_chances(digit_bits, num_vertices, copies))
    assert worst == pytest.approx(TEST.error_bound(copies, digit_bits), rel=1e-9)


@pytest.mark.parametrize(
    ("digit_bits", "copies"), [(1, 2), *sweep([(1, 1), (1, 4), (2, 2), (3, 1)])]
)
def test_on_stim_one_bit_is_missed_at_the_bound_and_equal_files_always_pass(digit_bits, copies):
    a = np.random.default_rng(0).integers(2, size=30)
    b = a ^ (np.arange(30) == 17)
    same = stim_shots(graphs(digit_bits), a, a, 50)
    assert TEST.consistent_copies(same, modulus(digit_bits)).all()
    runs = np.split(stim_shots(graphs(digit_bits), a, b, 2000 * copies), 2000)
    misses = sum(TEST.consistent_copies(run, modulus(digit_bits)).all() for run in runs)
    assert_binomial(misses, len(runs), TEST.error_bound(copies, digit_bits))


@pytest.mark.parametrize(
    ("digit_bits", "copies", "difference"),
    [
        (1, 3, "111"),
        *sweep([(1, 3, "001"), (1, 3, "100001"), (1, 4, "111010"), (2, 2, "011011")]),
    ],
)
def test_sampling_without_a_circuit_agrees_with_stim(digit_bits, copies, difference):
    """The triangle has no overlap with the empty graph, so its outcomes miss the origin."""
    rng = np.random.default_rng(0)
    a = rng.integers(2, size=len(difference))
    b = a ^ as_bits(difference).unpacked()
    ours = [
        sample_bell_outcomes(as_bits(a), as_bits(b), digit_bits, copies, rng) for _ in range(500)
    ]
    theirs = np.split(stim_shots(graphs(digit_bits), a, b, 1000 * copies), 1000)
    table = np.array(
        [
            np.bincount(
                [TEST.consistent_copies(run, modulus(digit_bits)).sum() for run in runs],
                minlength=copies + 1,
            )
            for runs in (ours, theirs)
        ]
    )
    assert stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue > 1e-4


@pytest.mark.parametrize(("digit_bits", "copies"), [(1, 70), (3, 2), (20, 4)])
def test_the_kernel_multiplies_by_both_triangles(digit_bits, copies):
    rng, n = np.random.default_rng(0), 9
    text = "".join(rng.choice(["0", "1"], 36 * digit_bits))
    x = rng.integers(2**digit_bits, size=(copies, n), dtype=np.uint64)
    lower, upper = np.zeros((2, copies, n), int)
    for weight, (u, v) in zip(
        symbols_of(text, digit_bits), subsets_in_colex_order(n, 2), strict=True
    ):
        for copy, row in enumerate(x.tolist()):
            lower[copy, v] ^= field_product(weight, row[u], modulus(digit_bits))
            upper[copy, u] ^= field_product(weight, row[v], modulus(digit_bits))
    products = TriangleProducts(x, digit_bits)
    for index, chunk in enumerate(as_bits(text).chunks(2)):
        products.add(16 * index, chunk)
    np.testing.assert_array_equal(products.products(), [lower, upper])


def test_outcomes_of_the_wrong_width():
    with pytest.raises(csq.InvalidInputError, match="a multiple of 6"):
        TEST.consistent_copies(np.zeros((2, 8), int), modulus(3))
