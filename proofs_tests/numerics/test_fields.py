import tracemalloc

import mpmath
import numpy as np
import pytest
from scipy.linalg import expm

from numerics import Grid, InputError, Sphere, Torus, evaluate, from_function, resize

SURFACES = [Sphere(2), Sphere(7), Sphere(10), Torus(3), Torus(9)]
EPS = np.finfo(float).eps


def random_matrix(N, seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, N, N))
    A = real + 1j * imaginary
    return (A - A.conj().T) / np.linalg.norm(A - A.conj().T, 2)


@pytest.mark.parametrize("N", [6, 7])
def test_the_sphere_has_condon_shortley_harmonics(N):
    sphere = Sphere(N)
    grid = Grid(sphere, shape=(3, 5))
    for l, m in [(0, 0), (1, 1), (2, -1), (4, 3), (5, -2), (5, 5)]:
        Y = np.array(
            [[complex(mpmath.spherharm(l, m, a, b)) for b in grid.axes[1]] for a in grid.axes[0]]
        )
        T = 1j * np.sqrt(N / (4 * np.pi)) * sphere.harmonic(l, m) * (1 + 2j)
        assert abs(grid.values((T - T.conj().T) / 2) - (Y * (1 + 2j)).real).max() < 1e-13


def test_the_torus_has_x_along_its_rows():
    torus = Torus(7)
    J = torus.harmonic(2, -3)
    grid = Grid(torus, shape=(4, 9))
    x, y = grid.points
    assert np.ptp(x[1]) == 0 and y[0, 1] == pytest.approx(2 * np.pi / 9)
    assert abs(grid.values((J - J.conj().T) / 2) - np.sin(2 * x - 3 * y)).max() < 1e-13


@pytest.mark.parametrize("geometry", SURFACES, ids=repr)
def test_round_trips_and_integrals(geometry):
    N = geometry.N
    A, B = random_matrix(N), random_matrix(N, 1)
    least = (N, 2 * N - 1) if geometry.name == "sphere" else (N, N)
    for shape in (least, (N + 1, 2 * N + 2), None):
        grid = Grid(geometry, shape=shape)
        assert abs(grid.matrix(grid.values(A)) - A).max() < 1e-13
    f, g = grid.values([A, B])
    assert (grid.weights * f * g).sum() == pytest.approx(geometry.inner(A, B), abs=1e-12)
    assert abs(evaluate(geometry, A, *grid.points) - f).max() < 1e-13


@pytest.mark.parametrize("kind", [Sphere, Torus])
def test_a_fine_grid_is_projected_and_a_coarse_one_is_padded(kind):
    fine, coarse = kind(15), kind(5)
    A, a = random_matrix(15), random_matrix(5)
    shape = (15, 29)
    projected = Grid(coarse, shape=shape).matrix(Grid(fine, shape=shape).values(A))
    assert abs(projected - resize(fine, {"W": A}, 5)["W"]).max() < 1e-13
    shape = (5, 9)
    padded = Grid(fine, shape=shape).matrix(Grid(coarse, shape=shape).values(a))
    assert abs(padded - resize(coarse, {"W": a}, 15)["W"]).max() < 1e-13


def test_resizing_keeps_all_digits():
    sphere = Sphere(3, digits=40)
    A = sphere.project([0, 0, 1, 0, 0, 0, 3, 0, 0])
    back = resize(Sphere(6, digits=40), resize(sphere, {"W": A}, 6), 3)["W"]
    assert abs(back - A).max() < 1e-38


def test_berezin_values_are_means_in_coherent_states():
    sphere, theta, phi = Sphere(8), 0.7, 2.1
    Y, Z = (from_function(sphere, lambda *x, i=i: x[i]) / sphere.hbar for i in (1, 2))
    vector = (expm(-phi * Z) @ expm(-theta * Y))[:, -1]
    point = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    A = random_matrix(8)
    mean = (vector.conj() @ A @ vector).imag
    assert evaluate(sphere, A, *point, berezin=True) == pytest.approx(mean, abs=1e-13)


def test_berezin_smoothing_keeps_a_projector_positive_on_the_torus():
    torus, N = Torus(31), 31
    vector = np.linalg.eigh(1j * random_matrix(N))[1][:, 0]
    projector, grid = 1j * np.outer(vector, vector.conj()), Grid(torus)
    smooth = grid.values(projector, berezin=True)
    assert grid.values(projector).min() < -0.1
    assert -N * np.exp(-np.pi * N / 4) < smooth.min() < 0.01 * smooth.max() < 0.01


def test_a_large_transform_holds_no_basis():
    N = 256
    A, grid = random_matrix(N), Grid(Sphere(N), shape=(N, 2 * N))
    tracemalloc.start()
    values = grid.values(A)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * N**3 / 3  # the bytes of one real basis
    assert abs(grid.matrix(values) - A).max() < N * N * EPS * abs(A).max()


def test_a_function_of_scalars_is_called_point_by_point():
    torus = Torus(5)
    scalar = from_function(torus, lambda x, y: mpmath.cos(x) if y >= 0 else 0, samples=8)
    assert abs(scalar - from_function(torus, lambda x, y: np.cos(x))).max() < 1e-14


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: Grid(g).values(np.eye(3)), "multiply it by 1j"),
        (lambda g: Grid(g).values(np.zeros((4, 4))), "expected 3×3"),
        (lambda g: Grid(g).matrix(np.zeros((3, 3))), r"and the grid \(6, 12\)"),
        (lambda g: Grid(g, shape=(0, 4)), "at least 1"),
        (lambda g: Grid("sphere"), "expected a Sphere or a Torus"),
        (lambda g: from_function(g, lambda x, y, z: 1j * x), "real numbers"),
        (lambda g: from_function(g, lambda x, y, z: np.nan * x), "finite"),
        (lambda g: evaluate(g, np.zeros((3, 3)), 0.1, 0.2), "x, y, z"),
        (lambda g: evaluate(g, np.zeros((3, 3)), 0, 0, 2), "radius 2"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(Sphere(3))
