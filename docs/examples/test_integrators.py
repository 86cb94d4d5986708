"""Tests of two integrators that know nothing of coadjoint. Run them with pytest."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from coadjoint.testing import assert_has_order, assert_keeps_invariants, assert_poisson_map

INERTIA = np.array([1.0, 2.0, 3.0])


def rigid_body(momentum, h):
    """Strang splitting of dm/dt = m × (m/I) into exact turns about the three axes."""
    m = momentum.copy()
    for axis, part in [(0, 0.5), (1, 0.5), (2, 1), (1, 0.5), (0, 0.5)]:
        angle, j, k = part * h * m[axis] / INERTIA[axis], axis - 2, axis - 1
        cos, sin = np.cos(angle), np.sin(angle)
        m[j], m[k] = cos * m[j] + sin * m[k], cos * m[k] - sin * m[j]
    return m


def pendulum(state, h):
    """The Störmer–Verlet method."""
    p = state["p"] - h / 2 * np.sin(state["q"])
    q = state["q"] + h * p
    return {"q": q, "p": p - h / 2 * np.sin(q)}


momenta = st.tuples(*[st.floats(-2, 2)] * 3).map(np.array)


@settings(max_examples=20, deadline=None)
@given(momenta)
def test_rigid_body_is_a_lie_poisson_integrator(m):
    assert_keeps_invariants(rigid_body, m, {"Casimir": lambda m: m @ m}, h=0.1, steps=50)
    assert_poisson_map(rigid_body, m, lambda m, covector: np.cross(m, covector), h=0.3)


def test_rigid_body_has_order_two():
    assert_has_order(rigid_body, np.array([1.0, 0.5, -0.8]), 2, h=0.1)


def test_pendulum():
    start = {"q": 1.0, "p": 0.5}
    assert_poisson_map(pendulum, start, h=0.1)
    assert_has_order(pendulum, start, 2, h=0.1)

    def energy(state):
        return state["p"] ** 2 / 2 - np.cos(state["q"])

    # The energy is kept only to O(h²), so its tolerance has to be given.
    assert_keeps_invariants(pendulum, start, energy, h=0.1, steps=1000, tolerance=0.1**2)
