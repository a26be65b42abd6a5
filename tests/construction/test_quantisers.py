import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import entr

from polargen.construction.bit_channels import quantise_mixture
from polargen.construction.quantisers import BHATTACHARYYA, ENTROPY, MERGE, SPLIT, TRANSPORT

COSTS = {
    BHATTACHARYYA: lambda x: 2 * np.sqrt(x * (1 - x)),
    ENTROPY: lambda x: (entr(x) + entr(1 - x)) / np.log(2),
}
each_quantiser = pytest.mark.parametrize("method", [MERGE, TRANSPORT, SPLIT])
each_cost = pytest.mark.parametrize("cost", COSTS)


def mixture(seed, count):
    random = np.random.default_rng(seed)
    return random.dirichlet(np.ones(count)), np.sort(
        random.random(count) ** random.integers(1, 5)
    ) / 2


def quantised(p, x, k, method, cost):
    wrong, right = quantise_mixture(p, x, k, method, cost)
    return wrong + right, wrong / (wrong + right)


def moved(p, x, i, method):
    p, x = p.copy(), x.copy()
    if method == MERGE:
        x[i + 1] = (p[i] * x[i] + p[i + 1] * x[i + 1]) / (p[i] + p[i + 1])
    share = (x[i] - x[i - 1]) / (x[i + 1] - x[i - 1]) if method == SPLIT else 1
    p[i + 1] += share * p[i]
    p[i - 1] += (1 - share) * p[i]
    return np.delete(p, i), np.delete(x, i)


@each_quantiser
@each_cost
@given(st.integers(0, 1000), st.integers(2, 12))
def test_it_is_the_papers_greedy_algorithm(method, cost, seed, k):
    p, x = mixture(seed, 25)
    ours = quantised(p, x, k, method, cost)
    while len(p) > k:
        mean = p @ COSTS[cost](x)
        moves = (moved(p, x, i, method) for i in range(method == SPLIT, len(p) - 1))
        p, x = min(moves, key=lambda move, mean=mean: abs(move[0] @ COSTS[cost](move[1]) - mean))
    assert ours[0] == pytest.approx(p, rel=1e-6)
    assert ours[1] == pytest.approx(x, rel=1e-6)


@each_quantiser
@each_cost
@given(st.integers(0, 1000), st.integers(3, 100))
def test_mass_is_kept_and_the_loss_is_of_order_one_over_k(method, cost, seed, k):
    p, x = mixture(seed, 400)
    q, y = quantised(p, x, k, method, cost)
    assert len(q) <= k
    assert q.sum() == pytest.approx(1)
    if method != TRANSPORT:
        assert q @ y == pytest.approx(p @ x)
    loss = (q @ COSTS[cost](y) - p @ COSTS[cost](x)) * (-1 if method == SPLIT else 1)
    # A move among m masses costs at most 1/(m - 1)²; summed from k + 1 up, that is under 1/(k - 1).
    assert -1e-12 <= loss <= 1 / (k - 1)
