import itertools
import pickle

import numpy as np
import pytest

import owlfast


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_proof_finds_the_pair_that_greedy_steps_miss(dtype):
    random = np.random.default_rng(1)
    X = random.normal(size=(50, 14))
    y, X[:, 9] = X[:, 9] + random.normal(0, 0.3, 50), X[:, 4] + 0.01 * X[:, 9]
    X, y = X.astype(dtype), y.astype(dtype)

    def error(columns):
        return np.linalg.lstsq(np.column_stack([X[:, columns], np.ones(50)]), y.astype(float), rcond=None)[1][0]

    plain = owlfast.select(X, y, 3, ridge=0, method="greedy")
    found = pickle.loads(pickle.dumps(owlfast.select(X, y, 3, ridge=0, method="greedy", prove=True)))
    assert tuple(sorted(found.indices)) == min(itertools.combinations(range(14), 3), key=error) != tuple(sorted(plain.indices))
    assert (found.proved, plain.proved, plain.gap) == (True, False, None)
    assert 0 <= found.gap <= 1e-4
    assert owlfast.OwlRegressor(3, ridge=0, prove=True).fit(X, y).result_.proved
    assert found.lower_bounds[-1] == pytest.approx(found.relative_error, rel=1e-4)


def test_a_time_limit_leaves_a_gap_and_a_warning():
    X = np.random.default_rng(2).normal(size=(40, 400))
    with pytest.warns(owlfast.ConvergenceWarning):
        found = owlfast.select(X[:, 1:], X[:, 0], 12, ridge=0.01, prove=True, time_limit=0.5)
    assert (found.status, found.proved) == ("out-of-time", False)
    assert 1e-4 < found.gap <= 1


def test_a_likelihood_is_refused():
    X = np.random.default_rng(3).normal(size=(40, 5))
    with pytest.raises(ValueError, match="proof cannot take the logistic loss"):
        owlfast.select(X, X[:, 0] > 0, 2, loss="logistic", prove=True)
