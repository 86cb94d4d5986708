"""The strategies draw what they promise, the hard cases included."""

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

from coadjoint import strategies
from proofs_tests.support.profiles import examples

SEARCH = settings(max_examples=300, derandomize=True, database=None, phases=[Phase.generate])


def norms(case):
    return [np.linalg.norm(np.array(X, dtype=complex), 2) for X in case.state.values()]


def commutes(case):
    W, Xi = case.state["W"], case.state["Xi"]
    return abs(W @ Xi - Xi @ W).max() < 1e-14 * abs(W).max() * abs(Xi).max()


def gap(case):
    return np.diff(case.model.spectrum(case.state)).min() / (norms(case)[-1] or np.nan)


HARD = {
    "a zero field beside others": lambda case: min(norms(case)) == 0 < max(norms(case)),
    "repeated eigenvalues": lambda case: gap(case) < 1e-14,
    "nearly repeated eigenvalues": lambda case: 1e-12 < gap(case) < 1e-8,
    "commuting fields": lambda case: case.model.N > 2 and commutes(case),
    "different scales": lambda case: 0 < min(norms(case)) < 1e-8 * max(norms(case)),
    "a generic state": lambda case: min(norms(case)) and gap(case) > 0.01 and not commutes(case),
    "N = 2 backwards": lambda case: case.model.N == 2 and case.h < 0,
    "the torus": lambda case: case.model.geometry.name == "torus",
    "another twist": lambda case: case.model.twist not in (None, 0, 1, 2),
}


@pytest.mark.parametrize("condition", HARD.values(), ids=HARD)
def test_hard_cases_are_drawn(condition):
    assert condition(find(strategies.cases(name="axi-mhd"), condition, settings=SEARCH))


@examples(60)
@given(strategies.cases())
def test_a_drawn_step_can_be_taken_from_a_traceless_state(case):
    assert set(case.step(case.state, case.h)) == set(case.model.fields)
    for X, norm in zip(case.state.values(), norms(case), strict=True):
        assert abs(X.trace()) <= 1e-14 * norm


@examples(10)
@given(strategies.models(N=4, twist=st.sampled_from([1, 3]), digits=strategies.precisions()))
def test_given_options_narrow_the_others(model):
    assert (model.N, model.geometry.name) == (4, "sphere") and model.twist in (1, 3)


@pytest.mark.parametrize("kind", ["matrix", "hermitian", "skew", "su", "unitary"])
@examples(15)
@given(data=st.data())
def test_matrices_are_of_their_kind(kind, data):
    X = data.draw(strategies.matrices(st.integers(1, 5), kind=kind))
    defects = {
        "matrix": [],
        "hermitian": [X - X.conj().T],
        "skew": [X + X.conj().T],
        "su": [X + X.conj().T, X.trace()],
        "unitary": [X @ X.conj().T - np.eye(len(X))],
    }
    assert all(abs(defect).max() < 1e-14 for defect in defects[kind])
    assert np.linalg.norm(X, 2) <= 2 + 1e-14


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (strategies.matrices(2, kind="real"), "unknown kind"),
        (strategies.matrices(0), "at least 1"),
        (strategies.models(geometry="disc"), "unknown geometry"),
        (strategies.models(name="hall"), "no model 'hall'"),
        (strategies.cases(name="euler", method="reduced"), "no method 'reduced'"),
    ],
)
def test_bad_options_are_named(strategy, message):
    with pytest.raises(ValueError, match=message):
        find(strategy, lambda _: True, settings=SEARCH)
