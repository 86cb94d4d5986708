"""The Jacobian of each numeric step against the Poisson tensor of the symbolic layer."""

from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

import numerics
from coadjoint import compile_expression, strategies
from coadjoint.testing import assert_has_order, assert_poisson_map
from proofs_tests.support import printed_forms
from proofs_tests.support.profiles import examples
from proofs_tests.support.states import MODELS, PAIRINGS

LIE_POISSON = [pairing for pairing in PAIRINGS if pairing[2] not in ("semidirect", "rk4")]
SMALL = {"sphere": st.sampled_from([3, 2]), "torus": 3}


def tensor_of(model, **overrides):
    formulas = printed_forms.poisson_tensor(model.name, model.geometry.name)
    compiled = compile_expression(formulas, geometry=model.geometry)

    def tensor(state, covector):
        changes = {f"d{name}": X for name, X in covector.items()}
        found = compiled(printed_forms.values(model, state, **changes) | overrides)
        return {name: found[name] for name in state}

    return tensor


def check(case, h=None, **overrides):
    tensor, digits = tensor_of(case.model, **overrides), case.model.digits
    return assert_poisson_map(case.step, case.state, tensor, h=h or case.h, digits=digits)


@pytest.mark.parametrize(("name", "geometry", "method"), LIE_POISSON)
@examples(2)
@given(data=st.data())
def test_at_generic_states(name, geometry, method, data):
    options = {"name": name, "geometry": geometry, "method": method, "N": SMALL[geometry]}
    defect = check(data.draw(strategies.cases(**options, hard=False)))
    assert defect.tolerance < 1e-7 * defect.tensor_norm


@examples(20)
@given(strategies.cases(N=st.integers(2, 3)))
def test_at_hard_states(case):
    check(case)


@examples(4)
@given(strategies.cases(N=st.integers(2, 4), hard=False), st.sampled_from([2, 4]))
def test_on_the_compiled_path(case, order):
    step = partial(numerics.step, case.model, method=case.method, order=order)
    assert_poisson_map(step, case.state, case.model.poisson_tensor, h=case.h / 2)


@pytest.mark.parametrize("method", ["isospectral", "reduced"])
@examples(1)
@given(data=st.data())
def test_in_multiprecision(method, data):
    options = {"name": "axi-mhd", "N": 2, "digits": 36, "method": method, "hard": False}
    defect = check(data.draw(strategies.cases(**options)), h=0.01)
    assert defect.tolerance < 1e-20 * defect.tensor_norm


@pytest.mark.parametrize(
    ("name", "geometry", "method"),
    [*((*model, "rk4") for model in MODELS), ("axi-mhd", "torus", "semidirect")],
)
@examples(2)
@given(data=st.data())
def test_the_controls_fail(name, geometry, method, data):
    options = {"name": name, "geometry": geometry, "method": method, "N": 3, "hard": False}
    with pytest.raises(AssertionError, match="is not a Poisson map"):
        check(data.draw(strategies.cases(**options)), h=0.5 if method == "rk4" else 0.1)


@pytest.mark.parametrize("method", ["isospectral", "reduced", "canonical"])
@examples(2)
@given(data=st.data())
def test_the_printed_variables_fail(method, data):
    options = {"name": "axi-mhd", "twist": 2, "method": method, "N": 2, "hard": False}
    with pytest.raises(AssertionError, match="is not a Poisson map"):
        check(data.draw(strategies.cases(**options)), kappa=0)


@examples(15)
@given(strategies.cases(N=st.integers(3, 5), hard=False))
def test_each_step_follows_the_printed_vector_field_to_second_order(case):
    model = case.model
    formulas = printed_forms.rates(model.name, model.geometry.name)
    rates = compile_expression(formulas, geometry=model.geometry)

    def flow(state, time, steps=24):
        """The classical Runge–Kutta method, on the compiled formulas."""
        for _ in range(steps):
            slopes = [dict.fromkeys(state, 0)]
            for part in (0, 0.5, 0.5, 1):
                ahead = {n: X + part * time / steps * slopes[-1][n] for n, X in state.items()}
                slopes.append(rates(printed_forms.values(model, ahead)))
            weighted = list(zip((1, 2, 2, 1), slopes[1:], strict=True))
            state = {
                n: X + time / steps / 6 * sum(weight * slope[n] for weight, slope in weighted)
                for n, X in state.items()
            }
        return state

    assert_has_order(case.step, case.state, 2, h=case.h, steps=2, exact=flow, at_least=True)
