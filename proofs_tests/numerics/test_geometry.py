import mpmath
import numpy as np
import pytest
from scipy.special import sph_harm_y
from sympy import Rational
from sympy.physics.wigner import wigner_3j

from numerics import InputError, Sphere, Torus

EPS = np.finfo(float).eps


def random_matrix(N):
    return np.random.default_rng(N).standard_normal((N, N, 2)) @ [1, 1j]


def raising(N):
    k = np.arange(1, N)
    return np.diag(np.sqrt(k * (N - k)), -1)


def com(A, B):
    return A @ B - B @ A


@pytest.mark.parametrize("N", [2, 3, 6])
def test_laplacian_is_minus_the_double_commutator(N):
    up, A = raising(N), random_matrix(N)
    spin = [(up + up.T) / 2, (up - up.T) / 2j, com(up, up.T) / 2]
    expected = -sum(com(S, com(S, A)) for S in spin)
    assert abs(Sphere(N).laplacian(A) - expected).max() < 20 * N**2 * EPS


@pytest.mark.parametrize("geometry", [Sphere(2), Sphere(7), Sphere(64), Torus(3), Torus(15)])
def test_inverse_laplacian_inverts_and_drops_the_trace(geometry):
    N = geometry.N
    A = random_matrix(N)
    X = geometry.inverse_laplacian(A)
    assert abs(X.trace()) < 10 * N * EPS
    assert abs(geometry.laplacian(X) - A + A.trace() / N * np.eye(N)).max() < 10 * N**2 * EPS


@pytest.mark.parametrize("N", [2, 4, 5])
def test_harmonics_are_the_wigner_symbols(N):
    s, sphere = Rational(N - 1, 2), Sphere(N)
    for l in range(N):
        for m in range(-l, l + 1):
            expected = [
                [(-1) ** (N - 1 - i) * float(wigner_3j(s, l, s, s - i, m, j - s)) for j in range(N)]
                for i in range(N)
            ]
            assert np.allclose(
                sphere.harmonic(l, m), np.sqrt(2 * l + 1) * np.array(expected), 0, 1e-14
            )


@pytest.mark.parametrize(("N", "l"), [(512, 1), (512, 300), (512, 511), (1201, 1200)])
def test_signs_hold_where_edge_entries_are_lost(N, l):
    # T_ll has the sign (−1)^l, and the ladder relation passes it down to every other m.
    sphere, ladder = Sphere(N), np.diag(raising(N), -1)
    assert ((-1) ** l * np.diag(sphere.harmonic(l, l), -l).real > 0).all()
    for m in {0, l // 2, l - 1}:
        T = np.diag(sphere.harmonic(l, m), -m).real
        raised = ladder[m:] * T[:-1] - T[1:] * ladder[: N - m - 1]
        expected = np.sqrt((l - m) * (l + m + 1)) * np.diag(sphere.harmonic(l, m + 1), -m - 1)
        assert abs(raised - expected).max() < N**2 * EPS
    # The parity of m = 0 alone cannot fix its sign: the entry of the largest weight is positive.
    assert sphere.harmonic(1, 0)[-1, -1].real > 0


@pytest.mark.parametrize("geometry", [Sphere(2), Sphere(9), Sphere(40), Torus(3), Torus(11)])
def test_projection_is_an_isometry_with_an_inverse(geometry):
    A = random_matrix(geometry.N)
    f = geometry.coefficients(A)
    assert abs(geometry.project(f) - A).max() < 10 * geometry.N**2 * EPS
    mode_norm = 1 if geometry.name == "sphere" else geometry.area
    assert geometry.inner(A, A) == pytest.approx(mode_norm * np.vdot(f, f).real, rel=1e-12)


def test_torus_basis_is_that_of_the_paper():
    N = 7
    half_epsilon = np.exp(2j * np.pi / N)
    F, H = np.diag(half_epsilon ** (2 * np.arange(N))), np.roll(np.eye(N), 1, axis=1)
    for k1, k2 in [(1, 0), (0, 1), (2, -3), (-3, 1)]:
        power = np.linalg.matrix_power
        J = half_epsilon ** (k1 * k2) * power(F, k1) @ power(H, k2)
        f = np.zeros((N, N))
        f[3 + k1, 3 + k2] = 1
        assert np.allclose(Torus(N).harmonic(k1, k2), J, 0, 1e-13)
        assert np.allclose(Torus(N).project(f), 1j * J, 0, 1e-13)
        assert np.allclose(Torus(N).laplacian(J), -(k1**2 + k2**2) * J, 0, 1e-12)


def sphere_coefficients(function):
    z, weights = np.polynomial.legendre.leggauss(8)
    theta, phi = np.arccos(z)[:, None], np.linspace(0, 2 * np.pi, 16, endpoint=False)
    values = function(np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), z[:, None])
    return [
        (weights @ (values * sph_harm_y(l, m, theta, phi).conj())).sum() * np.pi / 8
        for l in range(6)
        for m in range(-l, l + 1)
    ]


def torus_coefficients(function):
    x = np.linspace(0, 2 * np.pi, 9, endpoint=False)
    return np.fft.fftshift(np.fft.fft2(function(x[:, None] + 0 * x, x))) / 81


@pytest.mark.parametrize(
    ("geometry", "functions"),
    [
        # {x, y} = −z and cyclically, so {xz, y²} = 2y(x² − z²).
        (
            Sphere,
            [
                sphere_coefficients(lambda x, y, z: x * z),
                sphere_coefficients(lambda x, y, z: y * y),
                sphere_coefficients(lambda x, y, z: 2 * y * (x * x - z * z)),
            ],
        ),
        # {x, y} = −1.
        (
            Torus,
            [
                torus_coefficients(lambda x, y: np.sin(x)),
                torus_coefficients(lambda x, y: np.sin(x + 2 * y)),
                torus_coefficients(lambda x, y: -2 * np.cos(x) * np.cos(x + 2 * y)),
            ],
        ),
    ],
)
def test_commutator_converges_to_the_bracket(geometry, functions):
    errors = []
    for N in (41, 81, 161):
        F, G, bracket = map(geometry(N).project, functions)
        errors.append(np.linalg.norm(com(F, G) / geometry(N).hbar - bracket) / np.sqrt(N))
    rates = -np.diff(np.log(errors)) / np.diff(np.log([41, 81, 161]))
    assert rates == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("geometry", "mode", "eigenvalue"), [(Sphere, (3, -2), 12), (Torus, (2, -1), 5)]
)
def test_geometry_keeps_all_digits(geometry, mode, eigenvalue):
    precise = geometry(5, digits=40)
    T = precise.harmonic(*mode)
    assert np.allclose(T.astype(complex), geometry(5).harmonic(*mode), 0, 1e-14)
    with mpmath.workdps(50):
        assert abs(precise.laplacian(T) + eigenvalue * T).max() < 1e-38
        assert abs(eigenvalue * precise.inverse_laplacian(T) + T).max() < 1e-38
        assert abs(precise.project(precise.coefficients(T)) - T).max() < 1e-38


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Torus(4), "odd N"),
        (lambda: Sphere(1), "at least 2"),
        (lambda: Sphere(3).harmonic(3, 0), "l < N"),
        (lambda: Torus(3).harmonic(2, 0), "≤ 1"),
        (lambda: Sphere(3).laplacian(np.eye(4)), "3×3"),
        (lambda: Sphere(3).project(np.ones(5)), "L² coefficients"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
