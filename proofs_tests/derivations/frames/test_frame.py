from fractions import Fraction

import pytest
import sympy
from sympy import cos, cot, sin

from derivations import InputError, symbols
from derivations.frames import Frame

x, y, z, w, a = sympy.symbols("x y z w a")
UNIT_SPHERE = x**2 + y**2 + z**2 + w**2 - 1
TANGENT = [(w, -z, y, -x), (z, w, -x, -y), (-y, x, w, -z)]


def test_the_coframe_of_the_sphere_is_four_times_its_fields():
    coframe = Frame.sphere().coframe
    plain = coframe.xreplace({s: sympy.Symbol(s.name) for s in coframe.free_symbols})
    assert plain == 2 * sympy.Matrix(TANGENT)


def test_the_coframe_of_the_heisenberg_group_holds_the_contact_form():
    coframe = Frame([(0, 0, 1), (1, 0, 0), (0, 1, x)], (x, y, z)).coframe
    assert str(coframe.tolist()) == "[[0, -x, 1], [1, 0, 0], [0, 1, 0]]"


def test_lengths_follow_the_radius():
    frame = Frame(TANGENT, (x, y, z, w), constraint=UNIT_SPHERE + 1 - a**2)
    assert str(frame.induced_metric.diagonal().tolist()) == "[[a**2, a**2, a**2]]"


def test_euler_angles_give_the_rotation_algebra():
    fields = [
        (0, 0, 1),
        (cos(z), sin(z) / sin(x), -sin(z) * cot(x)),
        (-sin(z), cos(z) / sin(x), -cos(z) * cot(x)),
    ]
    assert repr(Frame(fields, (x, y, z))) == "Frame([E1, E2] = E3, [E2, E3] = E1, [E3, E1] = E2)"


def test_a_structure_function_may_be_constant_only_on_the_constraint():
    fields = [(0, 0, 0, 1), (-y, x, 0, z * (x**2 + y**2)), (0, 0, 1, 0)]
    assert "[E2, E3] = -E1" in repr(Frame(fields, (x, y, z, w), constraint=x**2 + y**2 - 1))
    with pytest.raises(InputError, match="must be constant"):
        Frame(fields, (x, y, z, w))


@pytest.mark.parametrize(
    ("fields", "coordinates", "constraint", "reason"),
    [
        ([(0, 0, 1), (1, 0, 0), (0, 1 / x, 0)], (x, y, z), None, r"E3 component .* is -1/x"),
        ([(0, -z, y), (z, 0, -x), (-y, x, 0)], (x, y, z), None, "linearly dependent"),
        ([(1, 0, 0, 0), *TANGENT[1:]], (x, y, z, w), UNIT_SPHERE, "E1 is not tangent"),
        ([(1, 0, 0, 0), (0, 1, 0, x), (0, 0, 1, 0)], (x, y, z, w), None, "not a combination"),
        (TANGENT[:2], (x, y, z, w), None, "fields must be a list or tuple of 3"),
        (TANGENT, (x, y, z), None, "field E1 must be a list or tuple of 3"),
        (TANGENT, (x, y, z, z), None, "distinct symbols"),
        (TANGENT, (x, y, z, w), sin(x), "must be a polynomial"),
        ([(0, 0, 0.5), (1, 0, 0), (0, 1, 0)], (x, y, z), None, "not exact"),
        ([(0, 0, "x"), (1, 0, 0), (0, 1, 0)], (x, y, z), None, "component of E1 must be"),
    ],
)
def test_what_is_not_a_frame_is_refused(fields, coordinates, constraint, reason):
    with pytest.raises(InputError, match=reason):
        Frame(fields, coordinates, constraint=constraint)


@pytest.mark.parametrize(
    ("brackets", "reason"),
    [
        ({(1, 2): (0, 0, 1), (1, 3): (1, 0, 0)}, "Jacobi"),
        ({(1, 2): (0, 0, 1), (2, 1): (0, 0, 1)}, "must be the negative"),
        ({(0, 1): (0, 0, 1)}, "two different numbers"),
        ({(1, 2): (0, 1)}, "of 3 entries"),
        ([(0, 0, 1)], "dictionary"),
    ],
)
def test_what_is_not_a_lie_algebra_is_refused(brackets, reason):
    with pytest.raises(InputError, match=reason):
        Frame.from_brackets(brackets)


@pytest.mark.parametrize(
    ("metric", "reason"),
    [
        ((0, 1, 1), "must be positive"),
        ((1, Fraction(-1, 2), 1), r"g\(E2, E2\) is -1/2"),
        ((-(a**2), 1, 1), "must be positive"),
        ((1 + x**2, 1, 1), "must be constant"),
        ((0.25, 1, 1), "not exact"),
        ((sympy.oo, 1, 1), "finite"),
        ((1, 1), "of 3 entries"),
        ([[1, 1, 0], [1, 2, 0], [0, 0, 1]], "must be diagonal"),
        ((*symbols("function", "f"), 1, 1), "real symbols"),
    ],
)
def test_what_is_not_a_diagonal_metric_is_refused(metric, reason):
    with pytest.raises(InputError, match=reason):
        Frame.flat().calculus(metric)
