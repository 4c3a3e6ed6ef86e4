import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from railplan.solver.kernels.transport import best_flows


def test_a_wagon_leaves_its_best_load_to_one_that_has_no_other():
    columns, gains = np.array([[0, 1], [0, -1]]), np.array([[10.0, 9.0], [8.0, 0.0]])
    assert best_flows(np.array([1, 1]), np.array([1, 1]), columns, gains)[0].tolist() == [[0, 1], [1, 0]]


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(3, 8))
def test_the_flows_gain_what_the_linear_program_does(seed, rows, size):
    random = np.random.default_rng(seed)
    supply, room = random.integers(1, 6, rows), random.integers(0, 6, size)
    columns = np.array([random.permutation(size)[:3] for _ in range(rows)])
    gains = random.integers(1, 9, columns.shape) * 0.1
    flow = best_flows(supply, room, columns, gains)[0].ravel()
    counts = np.vstack([np.repeat(np.eye(rows), 3, axis=1), np.eye(size)[columns.ravel()].T])
    most = np.concatenate([supply, room])
    assert (flow >= 0).all() and (counts @ flow <= most).all()
    assert flow @ gains.ravel() == pytest.approx(-linprog(-gains.ravel(), counts, most).fun)
