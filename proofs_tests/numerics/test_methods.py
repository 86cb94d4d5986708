import json
from pathlib import Path

import mpmath
import numpy as np
import pytest

from benchmarks import peer
from benchmarks.literal import Literal
from numerics import ConvergenceError, InputError, Model, integrate, step
from proofs_tests.support.states import PAIRINGS, distance

REFERENCE = json.loads(Path(__file__).with_name("reference-steps.json").read_text())
SYMMETRIC = [pairing for pairing in PAIRINGS if pairing[2] != "rk4"]


def arrays(record):
    return {name: np.array(X["re"]) + 1j * np.array(X["im"]) for name, X in record.items()}


def drifts(model, start, end, method):
    """Of the invariants that the method is to keep exactly."""
    before, after = model.invariants(start), model.invariants(end)
    approximate = ("energy", "I_" if method == "semidirect" else "L_")
    return [np.max(abs(after[k] - before[k])) for k in before if not k.startswith(approximate)]


@pytest.mark.parametrize("run", REFERENCE["runs"], ids=lambda run: f"{run['method']}{run['twist']}")
@pytest.mark.parametrize("tuned", [True, False])
def test_reference_steps(run, tuned):
    model, start = (
        Model("axi-mhd", REFERENCE["N"], twist=run["twist"]),
        arrays(REFERENCE["initial"]),
    )
    h, steps = REFERENCE["step"], REFERENCE["steps"]
    result = integrate(model, start, h, steps, method=run["method"], tuned=tuned)
    assert distance(result.state, arrays(run["final"])) < 1e-12


@pytest.mark.parametrize("name", ["euler", "mhd"])
def test_agreement_with_quflow(name):
    if not (quflow := peer.load()):
        pytest.skip("quflow cannot be imported")
    model = Model(name, 16)
    start = model.random_state()
    theirs = peer.integrate(quflow, start, 0.1, 100)
    assert distance(integrate(model, start, 0.1, 100).state, theirs) < 1e-12


def test_semidirect_steps_W_and_Xi_as_two_field_mhd():
    model = Model("axi-mhd", 5, geometry="torus")
    start = model.random_state()
    end = step(model, start, 0.1, method="semidirect")
    pair = step(Model("mhd", 5, geometry="torus"), {"W": start["W"], "Theta": start["Xi"]}, 0.1)
    assert distance(pair, {"W": end["W"], "Theta": end["Xi"]}) < 1e-15


@pytest.mark.parametrize(("name", "geometry", "method"), PAIRINGS)
def test_measured_orders(name, geometry, method):
    model = Model(name, 3, geometry=geometry)
    start = model.random_state(2)
    exact = integrate(model, start, 0.0005, 2000, method="rk4").state
    for order in [4] if method == "rk4" else [2, 4, 6]:
        coarse, fine = (
            distance(integrate(model, start, 1 / n, n, method=method, order=order).state, exact)
            for n in ((4, 8) if (name, geometry) == ("euler", "sphere") else (16, 32))
        )
        assert np.log2(coarse / fine) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize(("name", "geometry", "method"), SYMMETRIC)
@pytest.mark.parametrize("order", [2, 4])
def test_casimirs_and_time_reversal(name, geometry, method, order):
    model = Model(name, 5, geometry=geometry)
    start = model.random_state(1)
    end = integrate(model, start, 0.05, 30, method=method, order=order).state
    back = integrate(model, end, -0.05, 30, method=method, order=order).state
    assert distance(end, start) > 1e-2
    assert distance(back, start) < 1e-14
    assert max(drifts(model, start, end, method)) < 3e-14


@pytest.mark.parametrize("twist", [2, 1, 0, -0.7])
def test_reduced_equals_canonical_and_not_isospectral(twist):
    model = Model("axi-mhd", 4, twist=twist)
    start = model.random_state(smooth=False)
    reduced, canonical, isospectral = (
        integrate(model, start, 0.03, 10, method=method).state
        for method in ("reduced", "canonical", "isospectral")
    )
    assert distance(reduced, canonical) < 1e-14 < 1e-6 < distance(reduced, isospectral)


@pytest.mark.parametrize(("name", "geometry", "method"), PAIRINGS)
def test_every_pairing_runs_in_high_precision(name, geometry, method):
    model, floats = (Model(name, 3, geometry=geometry, digits=digits) for digits in (30, None))
    start = floats.random_state()
    precision = mpmath.mp.prec
    end = step(model, start, 0.05, method=method)
    assert mpmath.mp.prec == precision
    assert isinstance(end["W"][0, 1], mpmath.mpc)
    assert distance(end, step(floats, start, 0.05, method=method)) < 1e-14
    assert (max(drifts(model, start, end, method)) < 1e-28) == (method != "rk4")


@pytest.mark.parametrize("method", ["isospectral", "reduced"])
def test_high_precision_matches_the_printed_formulas_with_a_decimal_step(method):
    model = Model("axi-mhd", 3, digits=30)
    start = model.random_state(smooth=False)
    ours = step(model, start, 0.01, method=method)
    with mpmath.workdps(35):
        fields = tuple(mpmath.matrix(X.tolist()) for X in start.values())
        theirs = getattr(Literal(3, precise=True), method)(fields, mpmath.mpf("0.01"), 1e-31)
        assert (
            distance(ours, {f: np.array(X.tolist()) for f, X in zip(ours, theirs, strict=True)})
            < 1e-29
        )


def test_fifty_digits_keep_the_casimirs_of_a_state_with_float64_noise():
    model = Model("axi-mhd", 3, digits=50)
    start = {name: X + 1e-16 for name, X in Model("axi-mhd", 3).random_state(smooth=False).items()}
    end = integrate(model, start, "0.01", 100).state
    assert max(drifts(model, start, end, "isospectral")) < 1e-45
    with mpmath.workdps(60):
        assert all(abs(X.trace()) < 1e-48 and not (X + X.conj().T).any() for X in end.values())


def test_sixth_order_holds_beyond_float64():
    model = Model("euler", 3, digits=40)
    start = model.random_state()
    ends = [integrate(model, start, f"1/{100 * n}", n, order=6).state for n in (1, 2, 4)]
    assert distance(ends[0], ends[1]) / distance(ends[1], ends[2]) == pytest.approx(64, rel=0.01)


@pytest.mark.parametrize("tuned", [True, False])
def test_compensated_summation_keeps_steps_below_round_off(tuned):
    model = Model("euler", 3)
    start = model.random_state()
    end = integrate(model, start, 1e-17, 1000, tuned=tuned).state["W"]
    change = 1e-14 * model.vector_field(start)["W"]
    assert abs(end - start["W"] - change).max() < 1.2e-16 < abs(change).max() / 3


@pytest.mark.parametrize("tuned", [True, False])
def test_the_solver_tests_every_field(tuned):
    # W stays zero and Ξ is still, so a test of W alone would stop at once.
    model = Model("axi-mhd", 2, twist=0)
    start = model.random_state(smooth=False) | {"W": np.zeros((2, 2))}
    end = step(model, start, 0.3, tuned=tuned)
    assert max(drifts(model, start, end, "isospectral")) < 1e-14


@pytest.mark.parametrize("tuned", [True, False])
@pytest.mark.parametrize(
    "scales", [(0, 0, 0, 0), (1, 0, 0, 1e-12), (1e-200,) * 4, (1, 1e-30, 1, 1e-9)]
)
def test_weak_and_zero_fields_keep_their_spectrum_to_their_own_scale(tuned, scales):
    model = Model("axi-mhd", 4)
    start = {f: c * X for c, (f, X) in zip(scales, model.random_state().items(), strict=True)}
    end = integrate(model, start, 0.1, 20, tuned=tuned).state
    assert abs(model.spectrum(end) - model.spectrum(start)).max() <= 1e-15 * scales[3]


@pytest.mark.parametrize("options", [{"tuned": True}, {"tuned": False}])
@pytest.mark.parametrize(
    ("h", "extra", "message"),
    [
        (5, {}, "did not converge.*smaller step"),
        (5, {"method": "reduced", "order": 4}, "did not converge.*smaller step"),
        (50, {"method": "rk4"}, "NaN.*smaller step"),
        (0.05, {"tol": 1e-30}, "did not converge.*larger tol"),
    ],
)
def test_a_failed_step_says_what_to_change_and_keeps_the_state(options, h, extra, message):
    model = Model("axi-mhd", 8)
    start = model.random_state(smooth="tol" in extra)
    with pytest.raises(ConvergenceError, match=message) as caught:
        integrate(model, start, h, 100, **options, **extra)
    before = integrate(model, start, h, caught.value.steps, **options, **extra).state
    assert distance(caught.value.state, before) == 0


def test_high_precision_fails_cleanly_too():
    model = Model("axi-mhd", 3, digits=20)
    with pytest.raises(ConvergenceError, match="smaller step"):
        step(model, model.random_state(smooth=False), 50, method="reduced")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"method": "reduced"},
            "does not apply to euler on the sphere: choose from isospectral, rk4",
        ),
        ({"method": "leapfrog"}, "unknown"),
        ({"method": "rk4", "order": 6}, "choose from 4"),
        ({"order": 3}, "choose from 2, 4, 6"),
        ({"tol": 0}, "between 0 and 1"),
        ({"h": float("nan")}, "finite"),
        ({"h": "1e999999999"}, "finite"),
    ],
)
def test_senseless_options_are_refused(options, message):
    model = Model("euler", 3)
    with pytest.raises(InputError, match=message):
        step(model, model.random_state(), **{"h": 0.1} | options)
