"""Seeded problems whose answers are known."""

import numpy as np


def recovery(m=40, n=120, k=6, rows=5, noise=0.0, dtype=np.float64, seed=0):
    """A, Y, the true Z and its rows."""
    random = np.random.default_rng(seed)

    def draw(*shape):
        real = random.standard_normal(shape)
        return real + 1j * random.standard_normal(shape) if np.dtype(dtype).kind == "c" else real

    a = draw(m, n).astype(dtype)
    support = np.sort(random.choice(n, rows, replace=False))
    z = np.zeros((n, k), dtype)
    z[support] = draw(rows, k)
    return a, (a @ z + noise * draw(m, k)).astype(dtype), z, support


def regression(m=150, n=20, seed=0):
    """X, and two targets that columns 2, 7 and 11 predict."""
    random = np.random.default_rng(seed)
    x = random.standard_normal((m, n)) * random.uniform(1, 5, n) + random.uniform(-3, 3, n)
    return x, x[:, [2, 7, 11]] @ [[1, 2], [-1, 1], [2, -1]] + [5, -5] + 0.3 * random.standard_normal((m, 2))


def endless():
    """The A and Y of a recovery that would take minutes at thorough effort: Y is noise."""
    random = np.random.default_rng(0)
    return random.standard_normal((1000, 4000)), random.standard_normal((1000, 20))
