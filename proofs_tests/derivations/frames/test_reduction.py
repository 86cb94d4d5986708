from fractions import Fraction

import pytest
import sympy

from derivations import InputError, dt, integral, lap, poisson, prove, symbols
from derivations.frames import Frame, reduce_mhd

x, y, z, w = sympy.symbols("x y z w")
a, b, c = sympy.symbols("a b c", real=True)
psi, q, rho, xi = symbols("function", "psi q rho xi")
(kappa,) = symbols("real", "kappa")

HEISENBERG = [(0, 0, 1), (1, 0, -y / 2), (0, 1, x / 2)]
SL2 = [(-y, x, -w, z), (x, -y, z, -w), (y, x, w, z)]


def special_linear(fields):
    return Frame(fields, (x, y, z, w), constraint=x * w - y * z - 1)


def family(twist):
    return {
        "omega": poisson(lap(psi), psi)
        + poisson(xi, lap(xi))
        + twist * poisson(q, psi)
        + twist * poisson(xi, rho),
        "rho": poisson(rho, psi) + poisson(xi, q) + twist * poisson(psi, xi),
        "q": poisson(q, psi) + poisson(xi, rho),
        "xi": poisson(xi, psi),
    }


@pytest.mark.parametrize(
    ("frame", "metric", "twist", "curvature"),
    [
        (Frame.sphere, (1, 1, 1), 1, 1),
        (Frame.sphere, sympy.eye(3) / 4, 2, 4),
        (Frame.sphere, (4, 3, 3), Fraction(2, 3), Fraction(1, 3)),
        (Frame.flat, (2, 3, 5), 0, 0),
        (lambda: Frame(HEISENBERG, (x, y, z)), (9, 4, 1), Fraction(-3, 2), 0),
        (lambda: special_linear(SL2), (1, 1, 1), -2, -4),
        (lambda: Frame([(0, 0, 1), (y, 0, 0), (0, y, 0)], (x, y, z)), (1, 1, 1), 0, -1),
        (
            # The sphere's fields as 3 E2, E1 and 2 E3: reordered, and scaled unequally.
            lambda: Frame.from_brackets(
                {(1, 2): (0, 0, Fraction(3, 2)), (2, 3): (Fraction(2, 3), 0, 0), (3, 1): (0, 6, 0)}
            ),
            (9, 1, 4),
            -1,
            1,
        ),
    ],
)
def test_each_geometry_has_its_twist_and_curvature(frame, metric, twist, curvature):
    reduction = reduce_mhd(frame(), metric)
    assert (reduction.twist, reduction.curvature) == (twist, curvature)
    assert prove(tuple(reduction.equations.values()), tuple(family(twist).values()))


def test_structure_constants_may_be_symbols():
    reduction = reduce_mhd(Frame.from_brackets({(2, 3): (-a, b, c)}))
    assert (reduction.twist, reduction.curvature) == (a, -(b**2) - c**2)
    assert reduction.equations == family(*symbols("real", "a"))


def test_the_flow_can_be_given_to_prove():
    flow = reduce_mhd(Frame.sphere(), (kappa**2, 1, 1)).flow
    assert prove(dt(integral(q**2 - psi * lap(psi) + rho**2 - xi * lap(xi))), 0, flow=flow)
    assert prove(dt(integral(q**2)), 0, flow=flow).verdict == "refuted"


def test_an_irrational_twist_is_a_symbol_with_its_square():
    reduction = reduce_mhd(Frame(HEISENBERG, (x, y, z)), (2, 3, 5))
    assert reduction.twist == -sympy.sqrt(sympy.Rational(2, 15))
    assert reduction.equations == family(kappa)
    assert repr(reduction).endswith("where kappa^2 = 2/15")
    assert prove(dt(integral(rho * xi)), 0, flow=reduction.flow, assume=reduction.assume)


def test_the_symbol_for_a_root_is_not_one_of_the_parameters():
    reduction = reduce_mhd(Frame.sphere(), (kappa, 1, 1))
    assert repr(reduction).endswith("where kappa_0^2 = kappa")


@pytest.mark.parametrize(
    ("frame", "metric", "reason"),
    [
        (Frame.sphere, (1, 1, 4), r"not a Killing field.*\(E2, E3\) is 3.*E3 is one"),
        (Frame.sphere, (a, b, c), "not a Killing field.*not 0$"),
        (lambda: Frame(HEISENBERG[::-1], (x, y, z)), (1, 1, 1), "E3 is one"),
        (lambda: special_linear(SL2[::-1]), (1, 1, 1), "not a Killing field"),
        (Frame.sphere, (sympy.Symbol("ρ") ** 2, 1, 1), "cannot be called rho"),
        (lambda: HEISENBERG, (1, 1, 1), "must be a Frame"),
    ],
)
def test_what_has_no_reduction_is_refused(frame, metric, reason):
    with pytest.raises(InputError, match=reason):
        reduce_mhd(frame(), metric)


def test_the_slip_of_the_paper_would_not_get_through(monkeypatch):
    """With curl u − u for the curl, the check against the velocity form fails."""
    calculus = type(Frame.sphere().calculus())
    curl = calculus.curl
    monkeypatch.setattr(calculus, "curl", lambda space, v: curl(space, v) - v)
    with pytest.raises(InputError, match="cannot be reduced"):
        reduce_mhd(Frame.sphere())
