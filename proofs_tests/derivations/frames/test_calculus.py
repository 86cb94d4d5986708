import pytest
import sympy

from derivations import InputError
from derivations.frames import Frame

# Its first field is not a symmetry, and the frame does not preserve the volume.
SOLVABLE = {(1, 3): (2, 1, 0), (2, 3): (-1, 3, 0)}
SPACES = {
    "sphere": lambda: Frame.sphere().calculus((4, 9, 25)),
    "solvable": lambda: Frame.from_brackets(SOLVABLE).calculus((1, 4, 2)),
}


@pytest.fixture(params=SPACES, scope="module")
def space(request):
    return SPACES[request.param]()


def test_derivatives_obey_the_brackets(space):
    v, w, f = space.field("v"), space.field("w"), space.function("f", invariant=False)
    along = space.along
    assert along(space.commutator(v, w), f) == along(v, along(w, f)) - along(w, along(v, f))


def test_d_squares_to_zero(space):
    v, f = space.field("v"), space.function("f", invariant=False)
    assert space.curl(v) and space.grad(f)
    assert not space.div(space.curl(v))
    assert not space.curl(space.grad(f))


def test_lie_derivative_obeys_the_product_rule(space):
    v, w, form = space.field("v"), space.field("w"), space.flat(space.field("a"))
    moved = space.contract(space.lie(v, w), form) + space.contract(w, space.lie(v, form))
    assert space.lie(v, space.contract(w, form)) == moved


def test_the_connection_is_metric_and_free_of_torsion(space):
    v, w, nabla = space.field("v"), space.field("w"), space.covariant
    assert nabla(v, w) - nabla(w, v) == space.commutator(v, w)
    assert space.along(v, space.inner(w, w)) == 2 * space.inner(nabla(v, w), w)


def test_curl_and_divergence_agree_with_coordinates():
    """In the half-space with metric 4dz² + (9dx² + dy²)/y², by the textbook formulas."""
    x, y, z = sympy.symbols("x y z")
    space = Frame([(0, 0, 1), (y, 0, 0), (0, y, 0)], (x, y, z)).calculus((4, 9, 1))
    parts = {"v1": x * y**2 * z, "v2": x**2 + y * z**2, "v3": x * z + y**3}
    scales, axes = (1, y, y), (z, x, y)
    upper = [part * scale for part, scale in zip(parts.values(), scales, strict=True)]
    lower = [c * g for c, g in zip(upper, (4, 9 / y**2, 1 / y**2), strict=True)]
    density = 6 / y**2

    def explicit(function):
        value = 0
        for (_, (jet,)), coefficient in function.terms.items():
            term = parts[jet.name]
            for i in reversed(jet.word):
                term = scales[i] * term.diff(axes[i])
            value += coefficient * term
        return value

    v = space.field("v")
    divergence = sum((density * c).diff(t) for c, t in zip(upper, axes, strict=True)) / density
    assert sympy.expand(explicit(space.div(v)) - divergence) == 0
    for i in range(3):
        curl = (lower[i - 1].diff(axes[i - 2]) - lower[i - 2].diff(axes[i - 1])) / density
        assert sympy.expand(explicit(space.curl(v).component(i)) * scales[i] - curl) == 0


def test_the_wrong_kind_of_argument_is_refused(space):
    v, f = space.field("v"), space.function("f")
    for wrong in (
        lambda: v + f,
        lambda: v * v,
        lambda: v / 0,
        lambda: space.curl(f),
        lambda: space.d(v),
        lambda: space.grad(v),
        lambda: space.contract(v, v),
    ):
        with pytest.raises(InputError):
            wrong()
