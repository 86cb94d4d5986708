"""The Casimirs of the symbolic layer, compiled, under the integrators of the numeric layer."""

from itertools import pairwise

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

import numerics
from coadjoint import compile_expression, strategies
from coadjoint.testing import assert_keeps_invariants
from proofs_tests.support import printed_forms
from proofs_tests.support.profiles import examples
from proofs_tests.support.states import PAIRINGS

LIE_POISSON = [pairing for pairing in PAIRINGS if pairing[2] not in ("semidirect", "rk4")]


def compiled_casimirs(model, powers):
    formulas = printed_forms.casimirs(model.name, model.geometry.name)
    compiled = compile_expression(formulas, geometry=model.geometry)
    return lambda state: {
        f"{family}_{m}": value for m in powers for family, value in compiled(state, m=m).items()
    }


def keeps_casimirs(case, powers, steps, step=None):
    return assert_keeps_invariants(
        step or case.step,
        case.state,
        compiled_casimirs(case.model, powers),
        h=case.h,
        steps=steps,
        digits=case.model.digits,
    )


@pytest.mark.parametrize(("name", "geometry", "method"), LIE_POISSON)
@examples(12)
@given(data=st.data(), m=st.integers(1, 8), steps=st.integers(1, 8))
def test_in_float64(name, geometry, method, data, m, steps):
    case = data.draw(strategies.cases(name=name, geometry=geometry, method=method))
    keeps_casimirs(case, [m], steps)


@examples(60)
@given(strategies.cases(), st.integers(1, 8), st.sampled_from([2, 4, 6]))
def test_on_the_compiled_path_at_every_order(case, m, order):
    def step(state, h):
        # A composition has substeps of up to 2.3 h.
        return numerics.integrate(
            case.model, state, h / 3, 3, method=case.method, order=order
        ).state

    keeps_casimirs(case, [m], steps=4, step=step)


@pytest.mark.parametrize("method", ["isospectral", "reduced"])
@examples(8)
@given(data=st.data(), m=st.integers(1, 4))
def test_in_multiprecision(method, data, m):
    options = {"N": st.integers(2, 3), "digits": st.integers(20, 60), "method": method}
    keeps_casimirs(data.draw(strategies.cases(name="axi-mhd", **options)), [m], steps=2)


@pytest.mark.parametrize("method", ["isospectral", "reduced"])
@examples(2)
@given(seed=st.integers(0, 2**32), twist=strategies.twists())
def test_the_drift_falls_as_digits_rise(method, seed, twist):
    drifts = []
    for digits in (20, 40, 60):
        model = numerics.Model("axi-mhd", 3, twist=twist, digits=digits)
        start, casimirs = (
            model.random_state(seed, smooth=False),
            compiled_casimirs(model, [1, 2, 3]),
        )
        end = numerics.integrate(model, start, 0.02, 2, method=method).state
        first, last = casimirs(start), casimirs(end)
        drifts.append(max(abs(last[name] - first[name]) for name in first))
    assert drifts[0] < 1e-18
    assert all(0 < fine < mpmath.mpf("1e-18") * coarse for coarse, fine in pairwise(drifts))


@examples(15)
@given(strategies.models(N=st.sampled_from([3, 5])), st.data())
def test_the_control_loses_them(model, data):
    state = data.draw(strategies.states(model, hard=False))
    case = strategies.Case(model=model, method="rk4", state=state, h=0.2)
    with pytest.raises(AssertionError, match="invariants changed"):
        keeps_casimirs(case, [2, 3], steps=3)


@examples(5)
@given(strategies.cases(method="semidirect", hard=False))
def test_the_semidirect_scheme_loses_just_the_cross_helicity(case):
    casimirs = compiled_casimirs(case.model, [2])
    with pytest.raises(AssertionError, match=r"1 of 4 invariants changed.*\n  I_2"):
        assert_keeps_invariants(case.step, case.state, casimirs, h=0.05, steps=3)
