import numpy as np
import pytest

from numerics import InputError, Model, integrate, momentum_map, stage, step
from proofs_tests.support.states import MODELS, distance

power = np.linalg.matrix_power


def com(A, B):
    return A @ B - B @ A


def inner(model, one, other):
    return sum(model.geometry.inner(one[name], other[name]) for name in model.fields)


def shifted(state, direction, t):
    return {name: state[name] + t * direction[name] for name in state}


def derivative(function, state, direction, t=1e-5):
    ahead, behind = (function(shifted(state, direction, s)) for s in (t, -t))
    return {name: (ahead[name] - behind[name]) / (2 * t) for name in ahead}


@pytest.mark.parametrize("kappa", [2, 1, 0, -0.3])
def test_vector_field_on_the_sphere_is_the_printed_one(kappa):
    model = Model("axi-mhd", 4, twist=kappa)
    state = model.random_state(smooth=False)
    W, P, Q, Xi = state.values()
    Psi, J = model.geometry.inverse_laplacian(W), model.geometry.laplacian(Xi)
    printed = {
        "W": com(W, Psi) + com(Xi, J) + kappa * (com(Q, Psi) + com(Xi, P)),
        "P": com(P, Psi) + com(Xi, Q) + kappa * com(Psi, Xi),
        "Q": com(Q, Psi) + com(Xi, P),
        "Xi": com(Xi, Psi),
    }
    assert distance(model.vector_field(state), printed) < 1e-13


def test_vector_field_on_the_torus_is_the_printed_one():
    model = Model("axi-mhd", 5, geometry="torus")
    state = model.random_state(smooth=False)
    W, R, Sigma, Xi = state.values()
    P, J = model.geometry.inverse_laplacian(W), model.geometry.laplacian(Xi)
    printed = {
        "W": com(W, P) + com(Xi, J),
        "R": com(R, P) + com(Sigma, Xi),
        "Sigma": com(Sigma, P) + com(R, Xi),
        "Xi": com(Xi, P),
    }
    assert distance(model.vector_field(state), printed) < 1e-13


@pytest.mark.parametrize(
    ("name", "twist", "places"),
    [
        ("axi-euler", 2, {"W": "W", "Q": "Q"}),
        ("mhd", 0, {"W": "W", "Theta": "Xi"}),
        ("euler", 2, {"W": "W"}),
    ],
)
def test_smaller_models_step_as_the_full_one_does(name, twist, places):
    small, full = Model(name, 4), Model("axi-mhd", 4, twist=twist)
    state = small.random_state(smooth=False)
    padded = dict.fromkeys(full.fields, np.zeros((4, 4)))
    padded |= {places[field]: X for field, X in state.items()}
    end = step(full, padded, 0.05)
    assert distance(step(small, state, 0.05), {f: end[places[f]] for f in state}) < 1e-14


def test_invariants_are_the_printed_ones_made_real():
    model = Model("axi-mhd", 4)
    state = model.random_state(smooth=False)
    W, P, Q, Xi = state.values()
    printed, real = (model.casimirs(state, max_power=5, printed=flag) for flag in (True, False))
    for m in range(1, 6):
        mixed = sum(power(Xi, j) @ P @ power(Xi, m - 1 - j) @ Q for j in range(m))
        Xi_m = power(Xi, m)
        for letter, X in {"C": Xi_m, "J": P @ Xi_m, "K": Q @ Xi_m, "I": W @ Xi_m - mixed}.items():
            value, degree = np.pi * X.trace(), m + (letter != "C")
            assert printed[f"{letter}_{m}"] == pytest.approx(value, abs=1e-13)
            assert real[f"{letter}_{m}"] * 1j**degree == pytest.approx(value, abs=1e-13)
    Psi, J = model.geometry.inverse_laplacian(W), model.geometry.laplacian(Xi)
    H = -np.pi / 2 * np.trace(W @ Psi - Q @ Q + Xi @ J - P @ P)
    assert model.energy(state, printed=True) == pytest.approx(H) == -model.energy(state)
    assert model.energy(state) > 0


@pytest.mark.parametrize(("name", "geometry"), MODELS)
def test_flow_is_hamiltonian_and_casimirs_are_central(name, geometry):
    model = Model(name, 5, geometry=geometry)
    state, F, G = (model.random_state(seed, smooth=False) for seed in range(3))
    gradient = model.gradient(state)
    slope = derivative(lambda z: {"H": model.energy(z)}, state, F)["H"]
    assert slope == pytest.approx(inner(model, gradient, F), abs=1e-7)
    assert distance(model.poisson_tensor(state, gradient), model.vector_field(state)) < 1e-13
    along_F, along_G = model.poisson_tensor(state, F), model.poisson_tensor(state, G)
    assert inner(model, G, along_F) == pytest.approx(-inner(model, F, along_G), abs=1e-12)
    assert max(map(abs, derivative(model.casimirs, state, along_F).values())) < 1e-7
    assert max(map(abs, derivative(model.casimirs, state, F).values())) > 1e-2


def poisson_defect(model, method):
    """|DΦ Π DΦᵀ − Π∘Φ| for one step, in an orthonormal basis of su(N) for each field."""
    N, zero = model.N, dict.fromkeys(model.fields, np.zeros((model.N, model.N)))
    samples = [model.random_state(seed, smooth=False)["W"] for seed in range(N * N - 1)]
    frame = np.linalg.qr(np.array(samples).reshape(len(samples), -1).view(float).T)[0].T.copy()
    basis = [zero | {f: X} for f in model.fields for X in frame.view(complex).reshape(-1, N, N)]

    def matrix(function):
        columns = [np.array(list(function(e).values())).reshape(-1, N * N) for e in basis]
        return np.array([(column.view(float) @ frame.T).ravel() for column in columns]).T

    def advance(z):
        return step(model, z, 0.2, method=method)

    start = model.random_state(7)
    end, jacobian = advance(start), matrix(lambda e: derivative(advance, start, e))
    before, after = (matrix(lambda e, z=z: model.poisson_tensor(z, e)) for z in (start, end))
    return abs(jacobian @ before @ jacobian.T - after).max()


@pytest.mark.parametrize(
    ("name", "geometry", "method"),
    [
        ("axi-mhd", "sphere", "isospectral"),
        ("axi-mhd", "sphere", "reduced"),
        ("axi-euler", "sphere", "isospectral"),
        ("axi-mhd", "torus", "isospectral"),
    ],
)
def test_steps_are_poisson_maps(name, geometry, method):
    assert poisson_defect(Model(name, 3, geometry=geometry), method) < 1e-9


def test_rk4_is_not_a_poisson_map():
    assert poisson_defect(Model("axi-euler", 3), "rk4") > 1e-7


@pytest.mark.parametrize("digits", [None, 25])
def test_own_hamiltonian(digits):
    def gradient(z):
        return z | {"W": z["P"] - z["W"] @ z["W"] @ z["W"], "P": z["W"] + z["P"]}

    def energy(z):
        W, P, Q, Xi = z.values()
        return (
            np.trace(W @ W @ W @ W / 4 - W @ P - (P @ P + Q @ Q + Xi @ Xi) / 2).real * 4 * np.pi / 3
        )

    model = Model("axi-mhd", 3, digits=digits, gradient=gradient, energy=energy)
    start = model.random_state(smooth=False)
    assert distance(model.vector_field(start), model.poisson_tensor(start, gradient(start))) < 1e-14
    before = model.invariants(start)
    coarse, fine = (model.invariants(integrate(model, start, 0.02 / n, n).state) for n in (2, 4))
    errors = [abs(after.pop("energy") - before["energy"]) for after in (coarse, fine)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)
    assert all(np.max(abs(fine[k] - before[k])) < 10.0 ** (2 - (digits or 16)) for k in fine)
    with pytest.raises(InputError, match="choose from isospectral, rk4"):
        step(model, start, 0.1, method="reduced")


def test_canonical_stage_maps_to_the_reduced_stage():
    model = Model("axi-mhd", 4, twist=0.7)
    state = model.random_state()
    lifted = stage(model, state, 0.1, method="canonical")
    image = momentum_map(**lifted, a=state["Xi"], b=state["P"], twist=0.7)
    assert distance(image, stage(model, state, 0.1, method="reduced")) < 1e-14


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: {"W": s["W"]}, "no field Theta"),
        (lambda s: s | {"Theta": s["Theta"][:2]}, r"Theta.*shape \(2, 3\)"),
        (lambda s: s | {"W": 1j * s["W"]}, "W.* is Hermitian"),
        (lambda s: s | {"W": s["W"] + 1e-6}, "W.* not skew-Hermitian"),
        (lambda s: s | {"W": s["W"] + np.diag([0, np.nan, 0])}, "W.*NaN.*row 1, column 1"),
        (lambda s: s | {"W": np.full((3, 3), "1j")}, "W.*not an array of numbers"),
        (lambda s: list(s.values()), "must map"),
    ],
)
@pytest.mark.parametrize("digits", [None, 20])
def test_bad_states_are_named(change, message, digits):
    with pytest.raises(InputError, match=message):
        Model("mhd", 3, digits=digits).checked(change(Model("mhd", 3).random_state()))


def test_a_size_beyond_the_memory_is_refused_at_once():
    with pytest.raises(InputError, match=r"N = 1000000 needs about .* GB"):
        Model("euler", 10**6)
