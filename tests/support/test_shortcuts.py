"""Our shortcuts through numba's compiler must not change what a kernel computes. Python is the reference."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator.support.compiled import kernel


def mixture(table, counts, singles, row, column, real, whole):
    table[row, column] = whole
    counts[column] = whole // 7 + whole % 3
    singles[-1] = table[-1, row] + counts[-2]
    table[0] += 1.0
    smallest = min(real, table[row, -1], whole)
    largest = max(table[1, column], real)
    powers = table[row, 0] ** 2 + table[1, 1] ** 3 + whole**2 + abs(table[0, 2]) ** 0.5
    flags = (real < whole) | (whole == counts[0])
    return smallest, largest, powers, float(max(whole, row, -3)), singles[row] / 4.0, 1.0 * flags


compiled_mixture = kernel(mixture)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.integers(-3, 2), st.integers(-4, 3), st.floats(), st.integers(-1000, 1000), st.booleans())
def test_arithmetic_and_indexing_agree_with_python(row, column, real, whole, transposed):
    def outcome(function):
        table = np.arange(12.0).reshape(4, 3).T if transposed else np.arange(12.0).reshape(3, 4)
        arrays = table, np.arange(4, dtype=np.int16), np.arange(3, dtype=np.float32)
        answers = function(*arrays, row, column, real, whole)
        return np.concatenate([answers, *(array.ravel() for array in arrays)])

    np.testing.assert_allclose(outcome(compiled_mixture), outcome(mixture), rtol=1e-15)
