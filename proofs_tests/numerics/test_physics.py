"""Signs and scales, against exact solutions and vector calculus in the surrounding space."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from numerics import (
    Grid,
    InputError,
    Model,
    energy_spectra,
    evaluate,
    hopf_map,
    initial_state,
    integrate,
    orszag_tang,
    random_fields,
    resize,
    safe_step,
    schedule,
    state_from_functions,
    surface_vectors,
    three_sphere_vectors,
    vortex_blobs,
)
from proofs_tests.support.states import MODELS, distance


def run_to(model, state, time, **options):
    h, steps = schedule(model, state, time, **options)
    return integrate(model, state, h, steps, order=4).state


@pytest.mark.parametrize("N", [6, 9])
def test_a_harmonic_drifts_west_at_the_rossby_haurwitz_speed(N):
    def wave(angle):
        return lambda x, y, z: 2 * z + (z * ((x + 1j * y) * np.exp(1j * angle)) ** 2).real

    model = Model("euler", N)
    end = run_to(model, state_from_functions(model, W=wave(0)), 1, step=0.01)
    assert distance(end, state_from_functions(model, W=wave(1 - 2 / (3 * 4)))) < 0.01**4 * 10


def test_the_example_of_the_manual(capsys):
    runpy.run_path(Path(__file__).parents[2] / "docs" / "examples" / "rotating_wave.py")
    assert "hold energy: [1 4]" in capsys.readouterr().out


def test_a_shear_flow_carries_a_weak_field_along_on_the_torus():
    weak, errors = 1e-8, []
    for N in (21, 43):
        model = Model("mhd", N, geometry="torus")
        start = state_from_functions(
            model, W=lambda x, y: -np.cos(y), Theta=lambda x, y: weak * np.cos(x)
        )
        assert surface_vectors(model, start, 0.3, 1.0).u == pytest.approx([-np.sin(1), 0])
        grid = Grid(model.geometry)
        x, y = grid.points
        theta = grid.values(run_to(model, start, 1, step=0.05)["Theta"]) / weak
        errors.append(abs(theta - np.cos(x + np.sin(y))).max())
        assert errors[-1] < model.geometry.hbar**2 / 24  # sin(ħ/2)/(ħ/2) falls short of 1 by this
    assert errors[0] / errors[1] == pytest.approx((43 / 21) ** 2, rel=0.05)


def test_positive_vorticity_turns_the_sphere_clockwise():
    model = Model("euler", 5)
    u, B = surface_vectors(model, state_from_functions(model, W=lambda x, y, z: 2 * z), 1, 0, 0)
    assert u == pytest.approx([0, -1, 0]) and not B.any()


@pytest.mark.parametrize(("name", "geometry"), MODELS)
def test_random_fields_have_their_band_slope_and_energy_at_every_size(name, geometry):
    model, larger = (Model(name, N, geometry=geometry) for N in (11, 13))
    options = {"seed": 4, "band": (2, 5), "slope": -5 / 3, "amplitude": {"W": 3}}
    state = random_fields(model, **options)
    degree, kinetic, magnetic = energy_spectra(model, state)
    energy = model.geometry.area * (9 + len(model.fields) - 1) / 2
    shape = np.where((degree >= 2) & (degree <= 5), np.maximum(degree, 1) ** (-5 / 3), 0)
    assert model.energy(state) == pytest.approx(energy)
    assert kinetic + magnetic == pytest.approx(energy * shape / shape.sum())
    magnetic_fields = {"axi-mhd": 2, "mhd": 1}.get(name, 0)
    assert magnetic.sum() == pytest.approx(model.geometry.area * magnetic_fields / 2)
    assert distance(resize(model.geometry, state, 13), random_fields(larger, **options)) < 1e-13
    assert distance(state, random_fields(model, **options | {"seed": 5})) > 0.1


@pytest.mark.parametrize(("name", "geometry"), MODELS)
def test_spectra_hold_the_energy_of_rough_states_with_means(name, geometry):
    model = Model(name, 7, geometry=geometry)
    state = {n: X + 1j * np.eye(7) for n, X in model.random_state(smooth=False).items()}
    _, kinetic, magnetic = energy_spectra(model, state)
    assert kinetic.sum() + magnetic.sum() == pytest.approx(model.energy(state))


@pytest.mark.parametrize(
    ("geometry", "centre", "far"),
    [("sphere", (0, 0.6, 0.8), (0, -0.6, -0.8)), ("torus", (6, 1), (3, 4))],
)
def test_a_blob_has_its_place_and_strength(geometry, centre, far):
    model = Model("mhd", 41, geometry=geometry)
    state = vortex_blobs(model, centres=[centre], strengths=[3], width=0.35)
    peak, level = evaluate(model.geometry, state["W"], *np.transpose([centre, far]))
    assert peak - level == pytest.approx(3, abs=1e-6)
    assert abs(state["W"].trace()) < 1e-13 and not state["Theta"].any()


@pytest.mark.parametrize("name", ["mhd", "axi-mhd"])
def test_orszag_tang(name):
    model = Model(name, 5, geometry="torus")
    x, y = Grid(model.geometry).points
    u, B = surface_vectors(model, orszag_tang(model), x, y)
    assert abs(u - [-np.sin(y), np.sin(x)]).max() < 1e-13
    assert abs(B - [-np.sin(y), np.sin(2 * x)]).max() < 1e-13


@pytest.mark.parametrize(("name", "geometry"), MODELS)
def test_every_method_runs_at_twice_the_safe_step(name, geometry):
    model = Model(name, 7, geometry=geometry, twist=9 if (name, geometry) == MODELS[0] else None)
    states = [initial_state(model, preset) for preset in ("benchmark", "random", "blobs")]
    states.append({n: 1e6 * X for n, X in model.random_state(smooth=False).items()})
    for state in states:
        for method, order in [(method, None) for method in model.methods] + [("isospectral", 6)]:
            h = safe_step(model, state, method=method, order=order)
            end = integrate(model, state, 2 * h, 30, method=method, order=order).state
            assert model.energy(end) == pytest.approx(model.energy(state), rel=0.1)


def test_the_safe_step_notices_a_stiff_gradient():
    base = Model("euler", 8)
    model = Model("euler", 8, gradient=lambda state: {"W": base.geometry.laplacian(state["W"])})
    state = random_fields(base, band=(1, 2))
    assert integrate(model, state, safe_step(model, state), 3).residual < 1e-13


def test_a_schedule_lands_on_the_time_in_all_digits():
    model = Model("euler", 7, digits=40)
    h, steps = schedule(model, model.random_state(), "-1/3", step=0.1)
    assert steps == 12 and abs((3 * h * steps) ** 2 - 12) < 1e-38  # ħ² = 1/12
    assert h < 0 and schedule(model, model.random_state(), 0).steps == 0


def points_of_the_three_sphere(count):
    points = np.random.default_rng(1).standard_normal((4, count))
    points[:, 0], points[:, 1] = (1, 0, 0, 0), (0, 1, 0, 0)  # over the poles
    return points / np.linalg.norm(points, axis=0)


def jacobians(model, state, points, step=1e-5):
    """∂vᵢ/∂xⱼ at [field, i, j, point], with u and B extended to be constant along rays."""
    offsets = step * np.eye(4)[:, None, :, None] * np.array([1, -1])[:, None, None]
    near = points[:, None, None, :] + offsets
    values = np.array(three_sphere_vectors(model, state, *near / np.linalg.norm(near, axis=0)))
    return (values[:, :, 0] - values[:, :, 1]) / (2 * step)


@pytest.mark.parametrize(("N", "twist"), [(4, 1), (5, 2), (5, "-1/2")])
def test_u_and_b_are_tangent_without_divergence_and_hold_the_energy(N, twist):
    model = Model("axi-mhd", N, twist=twist)
    state, points = random_fields(model, amplitude={"Xi": 2}), points_of_the_three_sphere(20)
    assert abs((three_sphere_vectors(model, state, *points) * points).sum(axis=1)).max() < 1e-13
    derivatives = jacobians(model, state, points)
    assert abs(np.einsum("fiip->fp", derivatives)).max() < 1e-7 * abs(derivatives).max()

    # One point of each fibre over a grid of the sphere.
    grid = Grid(model.geometry)
    theta, phi = np.meshgrid(*grid.axes, indexing="ij")
    a, b = np.cos(theta / 2) * np.exp(0.4j), np.sin(theta / 2) * np.exp(-0.4j - 1j * phi)
    x, y, z, w = a.real, b.real, b.imag, a.imag
    assert abs(hopf_map(x, y, z, w) - grid.points).max() < 1e-14
    vectors = three_sphere_vectors(model, state, x, y, z, w)
    for vector, spectrum in zip(vectors, energy_spectra(model, state)[1:], strict=True):
        along = (vector * [w, -z, y, -x]).sum(axis=0)
        squares = 4 * ((vector**2).sum(axis=0) + (float(model.twist) ** 2 - 1) * along**2)
        assert (grid.weights * squares).sum() / 2 == pytest.approx(spectrum.sum())


@pytest.mark.parametrize("twist", [1, 2])
def test_b_is_frozen_into_u_in_physical_time(twist):
    """Ḃ = (B·∇)u − (u·∇)B. With u of degree 1, the matrix bracket makes no error."""
    model = Model("axi-mhd", 6, twist=twist)
    slow, points = random_fields(model, band=(1, 1)), points_of_the_three_sphere(8)
    state = random_fields(model, band=(1, 4)) | {"W": slow["W"], "Q": slow["Q"]}
    rates = {name: X / model.geometry.hbar for name, X in model.vector_field(state).items()}
    (u, B), (Du, DB) = three_sphere_vectors(model, state, *points), jacobians(model, state, points)
    induction = (Du * B).sum(axis=1) - (DB * u).sum(axis=1)
    error = three_sphere_vectors(model, rates, *points).B - induction
    assert abs(error).max() < 1e-7 * abs(induction).max()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: three_sphere_vectors(m, m.random_state(), 1, 0, 0, 0), "twist 0"),
        (lambda m: state_from_functions(m, Theta=lambda x, y, z: x), "no field Theta"),
        (lambda m: random_fields(m, band=(3, 2)), "at least 3"),
        (lambda m: random_fields(m, amplitude={"B": 1}), "no field B"),
        (lambda m: vortex_blobs(m, strengths=[1, 2]), "4 blobs need as many"),
        (lambda m: vortex_blobs(m, centres=[(1, 2)]), "x, y, z"),
        (lambda m: vortex_blobs(m, width=0), "at least"),
        (lambda m: initial_state(m, band=(1, 2), width=1), "no preset takes band with width"),
        (lambda m: schedule(m, m.random_state(), 1, step=0), "must not be 0"),
        (lambda m: schedule(m, m.random_state(), 1e200), "out of reach"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(Model("axi-mhd", 4, twist=0))
