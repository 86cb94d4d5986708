"""The assertions pass good integrators and fail bad ones, on states of every layout."""

import runpy
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import mpmath
import numpy as np
import pytest

import numerics
from coadjoint.testing import assert_has_order, assert_keeps_invariants, assert_poisson_map

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/test_integrators.py"))
splitting, INERTIA = EXAMPLE["rigid_body"], EXAMPLE["INERTIA"]
M = np.array([1.0, 0.5, -0.8])
Phase = namedtuple("Phase", "q p")


def torque(m):
    return np.cross(m, m / INERTIA)


def hat(m):
    return np.cross(m, np.eye(3)).T


def midpoint(m, h, iterations=40):
    stage = m
    for _ in range(iterations):
        stage = m + h / 2 * torque(stage)
    return 2 * stage - m


def rk4(m, h):
    k1 = torque(m)
    k2 = torque(m + h / 2 * k1)
    k3 = torque(m + h / 2 * k2)
    return m + h / 6 * (k1 + 2 * k2 + 2 * k3 + torque(m + h * k3))


def casimir(m):
    return m @ m


def energy(m):
    return m @ (m / INERTIA)


def verlet(q, p, h, sin=np.sin):
    p = p - h / 2 * sin(q)
    q = q + h * p
    return q, p - h / 2 * sin(q)


def in_place(x, h):
    x[0], x[1] = verlet(x[0], x[1], h)
    return x


LAYOUTS = {
    "tuple": ((1.0, 0.5), lambda x, h: verlet(*x, h)),
    "integers": ((1, 0), lambda x, h: verlet(*x, h)),
    "list in place": ([1.0, 0.5], in_place),
    "array in place": (np.array([1.0, 0.5]), in_place),
    "array to tuple": (np.array([1.0, 0.5]), lambda x, h: verlet(*x, h)),
    "list to array": ([1.0, 0.5], lambda x, h: np.array(verlet(*x, h))),
    "named": (Phase(1.0, 0.5), lambda x, h: Phase(*verlet(x.q, x.p, h))),
    "arrays": ((np.array([1.0, 2.0]), np.zeros(2)), lambda x, h: verlet(*x, h)),
    "complex": (1 + 0.5j, lambda z, h: complex(*verlet(z.real, z.imag, h))),
    "real to complex": (1.0, lambda z, h: complex(*verlet(z.real, z.imag, h))),
    "reordered dict": (
        {"q": 1.0, "p": 0.5},
        lambda x, h: dict(zip("pq", verlet(x["q"], x["p"], h)[::-1], strict=True)),
    ),
    "many turns": ((1e4, 0.5), lambda x, h: verlet(*x, h)),
    "mpmath": ((mpmath.mpf(1), mpmath.mpf(0.5)), lambda x, h: verlet(*x, h, mpmath.sin)),
    "mpmath matrix": (mpmath.matrix([1, 0.5]), lambda x, h: verlet(x[0], x[1], h, mpmath.sin)),
}


@pytest.mark.parametrize("name", [name for name in EXAMPLE if name.startswith("test_")])
def test_the_example_of_the_manual(name):
    EXAMPLE[name]()


@pytest.mark.parametrize(("state", "step"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_pendulum_in_any_layout(state, step):
    shown = repr(state)
    assert assert_poisson_map(step, state, h=0.2).tolerance < 1e-5
    assert assert_has_order(step, state, 2, h=0.2).order == pytest.approx(2, abs=0.05)
    with pytest.raises(AssertionError, match="invariants changed"):
        assert_keeps_invariants(step, state, lambda x: x, h=0.2)
    assert repr(state) == shown


def test_each_property_is_told_from_the_others():
    assert_keeps_invariants(midpoint, M, [casimir, energy], h=0.2, steps=100)
    with pytest.raises(AssertionError, match=r"not a Poisson map.*state\[\d\] and state\[\d\]"):
        assert_poisson_map(midpoint, M, hat, h=0.2)
    assert_poisson_map(splitting, M, hat, h=0.2)
    with pytest.raises(AssertionError, match=r"1 of 2 .*\n  energy: by \d.*at step.*tolerance"):
        assert_keeps_invariants(splitting, M, [casimir, energy], h=0.2)
    assert_has_order(rk4, M, 4, h=0.2)
    with pytest.raises(AssertionError, match="casimir"):
        assert_keeps_invariants(rk4, M, casimir, h=0.02)
    with pytest.raises(AssertionError, match="not a Poisson map"):
        assert_poisson_map(rk4, M, hat, h=0.2)


@pytest.mark.parametrize("scale", [1e-100, 1e-6, 1, 1e6, 1e100])
def test_tolerances_follow_the_scale(scale):
    state, h = M * scale, 0.2 / scale

    def leaky(m, h):
        return splitting(m, h) * (1 + 1e-13)

    assert_keeps_invariants(splitting, state, casimir, h=h)
    assert_poisson_map(splitting, state, hat, h=h)
    assert_has_order(splitting, state, 2, h=h)
    with pytest.raises(AssertionError):
        assert_keeps_invariants(leaky, state, casimir, h=h)
    with pytest.raises(AssertionError):
        assert_poisson_map(lambda m, h: splitting(m, h) * (1 + 1e-7), state, hat, h=h)


@pytest.mark.parametrize("scale", [0, 5e-324, 1e-310, 1e-160])
def test_underflow_is_round_off(scale):
    assert_keeps_invariants(splitting, M * scale, casimir, h=0.2)
    assert_poisson_map(splitting, M * scale, hat, h=0.2)
    assert_has_order(splitting, M * scale, 2, h=0.2, at_least=True)


@pytest.mark.parametrize("radius", [0.4, 0.1, 0.03])
def test_a_step_that_bends_in_one_direction(radius):
    def kepler(x, h):
        p = x[1] - h * x[0] / np.linalg.norm(x[0]) ** 3
        return x[0] + h * p, p

    assert_poisson_map(kepler, (np.array([radius, 0]), np.array([0, 2.0])), h=radius**1.5 / 5)


def test_tolerances_follow_the_precision():
    def turn(z, h):
        return z * (1 + 0.5j * h) / (1 - 0.5j * h)

    single = assert_keeps_invariants(turn, np.complex64(1), abs, h=0.1)["abs"]
    assert 1e-9 < single.change < single.tolerance < 1e-4
    assert assert_keeps_invariants(turn, 1 + 0j, abs, h=0.1, digits=400)[
        "abs"
    ].tolerance < mpmath.mpf("1e-397")
    assert assert_poisson_map(turn, 1 + 0j, h=0.1, digits=60).tolerance < 1e-38
    with pytest.raises(AssertionError, match="e-17"):
        assert_keeps_invariants(
            lambda z, h: complex(turn(z, h)), 1j, abs, h=0.1, digits=30, steps=1
        )
    assert mpmath.mp.dps == 15


def test_the_error_of_a_solver_has_to_be_declared():
    def rough(m, h):
        return midpoint(m, h, iterations=5)

    with pytest.raises(AssertionError):
        assert_keeps_invariants(rough, M, casimir, h=0.2)
    assert_keeps_invariants(rough, M, lambda m: casimir(m) - casimir(M), h=0.2, step_error=1e-6)


def test_an_invariant_that_cancels_is_allowed_its_round_off():
    assert_keeps_invariants(splitting, M, lambda m: (casimir(m) + 1e3) - 1e3, h=0.2, steps=1)


def test_a_drift_that_returns_is_seen():
    with pytest.raises(AssertionError, match="at step 1"):
        assert_keeps_invariants(lambda x, h: -x, 1.0, lambda x: x, h=1, steps=2)


@pytest.mark.parametrize("wrong", [1, 3, 4])
def test_a_wrong_order_fails_with_the_table(wrong):
    with pytest.raises(AssertionError, match=r"order is (2\.0|1\.9)\d, not .*\n  h = 0.2: error"):
        assert_has_order(splitting, M, wrong, h=0.2)


def test_at_least_and_round_off():
    assert assert_has_order(rk4, M, 2, h=0.2, at_least=True).order > 3.5
    rest = np.array([1.0, 0, 0])
    assert assert_has_order(rk4, rest, 4, h=0.2, at_least=True).order is None
    with pytest.raises(AssertionError, match="cannot be measured"):
        assert_has_order(rk4, rest, 4, h=0.2)
    with pytest.raises(AssertionError, match="at least 3"):
        assert_has_order(splitting, M, 3, h=0.2, at_least=True)


def test_only_the_exact_solution_shows_a_wrong_limit():
    def too_fast(y, h):
        return y * (1 + h) / (1 - h)

    assert_has_order(too_fast, 1.0, 2, h=0.05)
    assert_has_order(too_fast, 1.0, 2, h=0.05, exact=lambda y, t: y * np.exp(2 * t))
    with pytest.raises(AssertionError, match=r"order is 0\.0"):
        assert_has_order(too_fast, 1.0, 2, h=0.05, exact=lambda y, t: y * np.exp(t))


def test_a_noisy_step_does_not_pass_for_a_poisson_map():
    random = np.random.default_rng(0)
    with pytest.raises(AssertionError, match="well enough to decide"):
        assert_poisson_map(lambda m, h: midpoint(m, h) + 1e-4 * random.random(3), M, hat, h=0.2)


def test_matrices_are_varied_within_their_kind():
    model = numerics.Model("mhd", 2)

    def step(state, h):
        return numerics.step(model, state, h, tuned=False)

    state = model.random_state(0) | {"W": np.zeros((2, 2), dtype=complex)}
    assert_poisson_map(step, state, model.poisson_tensor, h=0.1)
    drifts = assert_keeps_invariants(step, state, model.casimirs, h=0.1, steps=2)
    assert set(drifts) == set(model.casimirs(state))


def test_a_symmetry_by_accident_can_be_overruled():
    def drift(x, h):
        return x[0] + h * x[1], x[1]

    state = (np.eye(2), np.zeros((2, 2)))
    with pytest.raises(ValueError, match="symmetric=False"):
        assert_poisson_map(drift, state, h=0.1)
    assert_poisson_map(drift, state, h=0.1, symmetric=False)


def test_a_step_that_overflows_fails():
    with pytest.raises(AssertionError, match="NaN or infinity"):
        assert_keeps_invariants(lambda m, h: m * np.nan, M, casimir, h=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: assert_keeps_invariants(splitting, M, {}, h=0.1), "no invariant"),
        (lambda: assert_keeps_invariants(splitting, M, {"C": 1}, h=0.1), "C must be a function"),
        (lambda: assert_keeps_invariants(splitting, M, lambda m: None, h=0.1), "returned None"),
        (lambda: assert_keeps_invariants(splitting, M, lambda m: np.nan, h=0.1), "not finite"),
        (lambda: assert_keeps_invariants(splitting, M, casimir, h=0), "h must be"),
        (lambda: assert_keeps_invariants(splitting, M, casimir, h=0.1, steps=0), "steps must"),
        (lambda: assert_keeps_invariants(splitting, M, casimir, h=0.1, digits=2), "digits must"),
        (lambda: assert_has_order(lambda m, h: None, M, 2, h=0.1), "step is None"),
        (lambda: assert_has_order(lambda m, h: m[:2], M, 2, h=0.1), r"\(2,\), but the state has"),
        (lambda: assert_has_order(splitting, {"m": "one"}, 2, h=0.1), r"state\['m'\] is neither"),
        (lambda: assert_has_order(splitting, [1, np.inf], 2, h=0.1), r"state\[1\] is not finite"),
        (lambda: assert_has_order(splitting, (), 2, h=0.1), "no numbers"),
        (lambda: assert_poisson_map(splitting, M, h=0.1), "not canonical"),
        (lambda: assert_poisson_map(splitting, M, np.eye(2), h=0.1), "3×3"),
        (lambda: assert_poisson_map(splitting, M, np.eye(3), h=0.1), "not antisymmetric"),
    ],
)
def test_misuse_is_an_error_and_not_a_pass(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_package_loads_nothing_until_it_is_used():
    script = (
        "import sys, coadjoint\n"
        "assert not {'numpy', 'derivations', 'numerics', 'hypothesis'} & set(sys.modules)\n"
        "coadjoint.testing.assert_has_order\n"
        "assert not {'derivations', 'numerics', 'hypothesis', 'pytest'} & set(sys.modules)\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
