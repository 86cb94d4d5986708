"""Hypothesis strategies for matrices, models, states and steps, with the hard cases among them.

An option that takes a value also takes a strategy for it. Examples shrink towards N = 2, float64
and zero fields.

>>> from hypothesis import given, settings
>>> @settings(max_examples=5, deadline=None, database=None)
... @given(cases(name="euler", method="isospectral"))
... def test_enstrophy(case):
...     before = np.linalg.norm(case.state["W"])
...     after = np.linalg.norm(case.step(case.state, case.h)["W"])
...     assert abs(after - before) <= 1e-13 * before
>>> test_enstrophy()
"""

from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np
from hypothesis import strategies as st

import numerics

__all__ = ["Case", "cases", "matrices", "models", "precisions", "states", "step_sizes", "twists"]

_KINDS = ("matrix", "hermitian", "skew", "su", "unitary")
_MODELS = {
    "sphere": ("axi-mhd", "axi-euler", "mhd", "euler"),
    "torus": ("axi-mhd", "mhd", "euler"),
}
_SIZES = {"sphere": st.integers(2, 8), "torus": st.sampled_from([3, 5, 7])}
_SEEDS = st.integers(0, 2**32 - 1).map(np.random.default_rng)
# Zero comes first, as Hypothesis shrinks that way. Repeats make the generic case the usual one.
_SPECTRA = st.sampled_from(["zero", "repeated", "clustered", *["generic"] * 5])
_EXPONENTS = st.integers(-8, 8)


def _drawn(draw: st.DrawFn, option: Any) -> Any:
    return draw(option) if isinstance(option, st.SearchStrategy) else option


def _unitary(random: np.random.Generator, N: int) -> np.ndarray:
    return np.linalg.qr(random.standard_normal((N, N)) + 1j * random.standard_normal((N, N)))[0]


def _eigenvalues(spectrum: str, random: np.random.Generator, N: int) -> np.ndarray:
    """Real numbers with sum 0. The largest has size 1, unless all are 0."""
    values: np.ndarray = random.standard_normal(N)
    if spectrum in ("repeated", "clustered"):
        levels = np.arange(N) < random.integers(1, N + (N == 1))
        values = levels + (1e-9 * values if spectrum == "clustered" else 0)
    for _ in range(2):  # if the values are close, the first pass leaves a sum that is not small
        values = values - values.mean()
    return values / abs(values).max() if spectrum != "zero" and N > 1 else np.zeros(N)


def _skew(eigenvalues: np.ndarray, basis: np.ndarray) -> np.ndarray:
    X = (basis * 1j * eigenvalues) @ basis.conj().T
    return (X - X.conj().T) / 2


@st.composite
def matrices(draw: st.DrawFn, N: Any, *, kind: str = "su") -> np.ndarray:
    """N×N complex arrays of norm at most 2, of a kind of the claims language.

    The kinds are matrix, hermitian, skew, su and unitary. Zero (for `unitary`, the identity) and
    repeated or nearly repeated eigenvalues are among them, and for `matrix` nilpotent ones.
    """
    if kind not in _KINDS:
        raise ValueError(f"unknown kind {kind!r}: choose from {', '.join(_KINDS)}")
    N, spectrum, random = _drawn(draw, N), draw(_SPECTRA), draw(_SEEDS)
    if not isinstance(N, Integral) or int(N) < 1:
        raise ValueError(f"N must be a whole number of at least 1, not {N!r}")
    N = int(N)
    values, basis = _eigenvalues(spectrum, random, N), _unitary(random, N)
    if kind != "su" and spectrum != "zero":
        values = values + random.uniform(-1, 1)
    if kind == "unitary":
        return (basis * np.exp(1j * values)) @ basis.conj().T
    if kind == "matrix":
        X = (basis * values) @ _unitary(random, N)
        return X if draw(st.integers(0, 7)) < 7 else np.triu(X, 1) / np.sqrt(N)
    return _skew(values, basis) * (-1j if kind == "hermitian" else 1)


def twists() -> st.SearchStrategy[Fraction]:
    """κ: the paper's 2, the round sphere's 1, the planar 0, or a fraction between −4 and 4."""
    return st.sampled_from([2, 1, 0]).map(Fraction) | st.fractions(-4, 4, max_denominator=8)


def precisions() -> st.SearchStrategy[int | None]:
    """Values for `digits`: None, which is float64, or 20 to 60."""
    return st.none() | st.integers(20, 60)


@st.composite
def models(
    draw: st.DrawFn,
    *,
    name: Any = None,
    geometry: Any = None,
    N: Any = None,
    twist: Any = None,
    digits: Any = None,
) -> numerics.Model:
    """Models of the numeric layer. What is not given is drawn, but for `digits`.

    A drawn N is at most 8. A given N that is even leaves only the sphere.
    """
    name, N, twist = (_drawn(draw, option) for option in (name, N, twist))
    geometry = _drawn(draw, geometry)
    if geometry is None:
        on_torus = name in (None, *_MODELS["torus"]) and (N is None or N % 2) and not twist
        geometry = draw(st.sampled_from(["sphere", "torus"] if on_torus else ["sphere"]))
    if geometry not in _MODELS:
        raise ValueError(f"unknown geometry {geometry!r}: choose from {', '.join(_MODELS)}")
    if name is None:
        name = draw(st.sampled_from(_MODELS[geometry][: 2 if twist else None]))
    if twist is None and geometry == "sphere" and name.startswith("axi-"):
        twist = draw(twists())
    N = draw(_SIZES[geometry]) if N is None else N
    return numerics.Model(name, N, geometry=geometry, twist=twist, digits=_drawn(draw, digits))


@st.composite
def states(draw: st.DrawFn, model: Any, *, hard: bool = True) -> dict[str, Any]:
    """States of a model, with traceless fields.

    The hard ones have zero fields, repeated eigenvalues, fields that commute with each other or
    are all diagonal, and norms from 1e-8 to 1e8, alike or field by field. Without `hard`, every
    field is generic and has spectral norm 1.
    """
    model, random = _drawn(draw, model), draw(_SEEDS)
    if not hard:
        return model.random_state(int(random.integers(2**32)), smooth=False)
    bases = draw(st.sampled_from(["diagonal", "commuting", *["generic"] * 6]))
    shared = np.eye(model.N) if bases == "diagonal" else _unitary(random, model.N)
    scales = draw(st.sampled_from(["unit", "unit", "alike", "mixed"]))
    exponent = draw(_EXPONENTS) if scales == "alike" else 0
    state = {}
    for field in model.fields:
        values = _eigenvalues(draw(_SPECTRA), random, model.N)
        values *= 10.0 ** (draw(_EXPONENTS) if scales == "mixed" else exponent)
        state[field] = _skew(values, _unitary(random, model.N) if bases == "generic" else shared)
    return model.checked(state)


def step_sizes(model: numerics.Model, state: dict[str, Any]) -> st.SearchStrategy[float]:
    """Steps of either sign, up to a size at which the stage iteration is sure to be quick.

    The size of the vector field's derivative is about (1 + |κ|)·Σ‖X‖ + N‖Ξ‖, over the fields X.
    A step is between 0.001 and 0.5 of its inverse.
    """
    norms = {name: np.linalg.norm(np.array(state[name], dtype=complex), 2) for name in model.fields}
    rate = (1 + abs(float(model.twist or 0))) * sum(norms.values())
    rate += model.N * norms.get("Xi", norms.get("Theta", 0))
    fractions = st.sampled_from([0.5, 0.25]) | st.floats(0.001, 0.5)
    return st.builds(
        lambda sign, fraction: float(f"{sign * fraction / (rate or 1):.2g}"),
        st.sampled_from([1, -1]),
        fractions,
    )


@dataclass(frozen=True, kw_only=True)
class Case:
    """A model, one of its methods, a state and a step size that suits the state."""

    model: numerics.Model
    method: str
    state: dict[str, Any]
    h: float

    def step(self, state: dict[str, Any], h: Any) -> dict[str, Any]:
        """One step of the method, as `coadjoint.testing` takes it. It needs no compilation."""
        return numerics.step(self.model, state, h, method=self.method, tuned=False)


@st.composite
def cases(
    draw: st.DrawFn,
    *,
    name: Any = None,
    geometry: Any = None,
    N: Any = None,
    twist: Any = None,
    digits: Any = None,
    method: Any = None,
    hard: bool = True,
) -> Case:
    """`models`, `states` and `step_sizes` together.

    A drawn method is one of the model's Lie–Poisson integrators: never `semidirect` or `rk4`.
    """
    method = _drawn(draw, method)
    if method in ("reduced", "canonical", "semidirect"):
        name = "axi-mhd" if name is None else name
    if method == "semidirect" and geometry is None:
        geometry = "torus"
    model = draw(models(name=name, geometry=geometry, N=N, twist=twist, digits=digits))
    if method is None:
        method = draw(st.sampled_from([m for m in model.methods if m not in ("semidirect", "rk4")]))
    elif method not in model.methods:
        raise ValueError(
            f"{model} has no method {method!r}: choose from {', '.join(model.methods)}"
        )
    state = draw(states(model, hard=hard))
    return Case(model=model, method=method, state=state, h=draw(step_sizes(model, state)))
