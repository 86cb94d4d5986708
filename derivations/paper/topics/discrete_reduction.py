"""Theorem 5.2 for the midpoint rule: it is symplectic and right-invariant, and μ is Poisson."""

from collections.abc import Iterator, Mapping

from derivations.api import state
from derivations.claims import Claim
from derivations.expressions import (
    IDENTITY,
    ZERO,
    Definition,
    Expr,
    Operand,
    add,
    substitute,
    symbol,
)
from derivations.operators import commutator, dag, dt, grad, symbols, tr
from derivations.paper.topics._matrix_models import h, kappa
from derivations.paper.topics._printed_schemes import (
    Fields,
    canonical_rates,
    canonical_variables,
    momentum_map,
    poisson_tensor,
    reduced_scheme,
    renamed,
    skew_fields,
    two_field_scheme,
)
from derivations.sorts import Kind
from derivations.unfolding import unfold

_X, _Y, _U, _V = (symbol(name, Kind.PARAMETER) for name in "XYUV")
_PAIR = Definition("pair", (_X, _Y), (tr(dag(_X) * _Y) + tr(dag(_Y) * _X)) / 2)
_WEDGE = Definition("wedge", (_X, _Y, _U, _V), _PAIR(_X, _V) - _PAIR(_U, _Y))


def claims() -> Iterator[Claim]:
    yield from _symplectic()
    yield _right_invariant()
    yield _momentum_map_is_poisson()
    yield _two_fields()


def _named(name: str, body: Expr) -> Expr:
    """An abbreviation, to keep the statement short."""
    return Definition(name, (), body)()


def _symplectic() -> Iterator[Claim]:
    variables, rates = canonical_variables(), canonical_rates()

    def at_end(prefix: str, sign: int) -> Fields:
        """How one end of (5.18) changes when the stage changes by the symbols with this prefix."""
        changes = {name: symbol(f"{prefix}_{name}", variables[name].kind) for name in rates}
        flow = {variables[name]: changes.get(name, 0 * variables[name]) for name in variables}
        return {n: changes[n] + sign * h / 2 * unfold(dt(rates[n]), flow) for n in rates}

    def forms(end: str, sign: int, meanings: Mapping[str, Operand]) -> list[Expr]:
        u, v = (
            {n: _named(f"{k}_{n}_{end}", renamed(x, meanings)) for n, x in at_end(k, sign).items()}
            for k in "uv"
        )
        return [_WEDGE(u[x], u[y], v[x], v[y]) for x, y in (("q", "p"), ("alpha", "nu"))]

    # A counterexample has to lie on the group, and to have the paper's twist.
    traceless = ["alpha", "nu", "a", "b", "u_alpha", "u_nu", "v_alpha", "v_nu"]
    on_the_group: dict[str, Operand] = {name: symbol(name, Kind.SU) for name in traceless}
    on_the_group |= {"q": symbol("q", Kind.UNITARY), "kappa": 2}
    before, after = forms("n", -1, on_the_group), forms("next", 1, on_the_group)
    yield state(
        "canonical_midpoint_is_symplectic_as_printed",
        after[0] + after[1],
        before[0] + before[1],
        comment="""(5.18), (5.17), Theorem 5.2: the midpoint rule keeps the canonical form
        dq∧dp + dα∧dν of (B.9) and (B.16), on any two changes u and v of the stage.
        Correction: canonical_midpoint_is_symplectic
        Finding: canonical_sign""",
    )
    before, after = forms("n", -1, {}), forms("next", 1, {})
    yield state(
        "canonical_midpoint_is_symplectic",
        after[0] - after[1],
        before[0] - before[1],
        comment="(5.18), (5.17), Theorem 5.2: it keeps dq∧dp − dα∧dν, so that the momentum of α "
        "is −ν.",
    )


def _right_invariant() -> Claim:
    variables, rates = canonical_variables(), canonical_rates()
    q, p, alpha, nu, a, b = variables.values()
    (g,), (beta,) = symbols("unitary", "g"), symbols("skew", "beta")

    def turned(X: Expr) -> Expr:
        return dag(g) * X * g

    translation = {
        q: q * g,
        p: p * g,
        alpha: turned(alpha + beta),
        nu: turned(nu),
        a: turned(a),
        b: turned(b - commutator(beta, a)),
    }
    formulas = {f"{name}_rate": rate for name, rate in rates.items()} | momentum_map()
    here = [_named(name, body) for name, body in formulas.items()]
    moved = [_named(f"{n}_moved", substitute(body, translation)) for n, body in formulas.items()]
    return state(
        "canonical_system_is_right_invariant",
        moved,
        [here[0] * g, here[1] * g, turned(here[2]), turned(here[3]), *here[4:]],
        comment="Theorem 5.2, (5.17), (5.15): a right translation by (g, β) carries the rates "
        "along and leaves the fields as they are. It is affine, so the midpoint rule commutes "
        "with it.",
    )


def _momentum_map_is_poisson() -> Claim:
    (g,) = symbols("unitary", "q_0")
    variables = {
        n: symbol(n, Kind.SU) if n not in "qp" else x for n, x in canonical_variables().items()
    }
    q, p, alpha, nu, a, b = variables.values()
    fields = {name: renamed(field, variables) for name, field in momentum_map().items()}
    covector = {name: symbol(f"G_{name}", Kind.SU) for name in fields}
    # a and b stay constant, as F depends on neither m nor γ.
    F = add(*(tr(dag(covector[name]) * field) for name, field in fields.items()))
    flow = {
        q: -grad(F, p),
        p: grad(F, q),
        alpha: grad(F, nu),
        nu: -grad(F, alpha),
        a: 0 * a,
        b: 0 * b,
    }
    rates = [substitute(unfold(dt(field), flow), {q: g}) for field in fields.values()]
    stand_ins = {name: symbol(name, Kind.SU) for name in fields}
    values = {stand_ins[name]: substitute(field, {q: g}) for name, field in fields.items()}
    tensor = poisson_tensor(stand_ins, covector, kappa)
    return state(
        "momentum_map_is_poisson",
        [_named(f"{name}_canonical", rate) for name, rate in zip(fields, rates, strict=True)],
        [_named(f"{n}_coadjoint", substitute(unfold(tensor[n]), values)) for n in fields],
        comment="Theorem 5.2, (5.15), (5.14): for every linear Hamiltonian, the canonical "
        "equations with the signs of (5.17) move the fields as the Lie–Poisson bracket in W − κQ "
        "does. So (5.15) is a Poisson map.",
    )


def _two_fields() -> Claim:
    stage = skew_fields(["W", "Theta"])
    meanings = {"Xi": stage["Theta"], "P": 0 * IDENTITY, "Q": 0 * IDENTITY, "kappa": ZERO}
    reduced, printed = reduced_scheme(), two_field_scheme()
    ends = {"n": (reduced.before, printed.before), "next": (reduced.after, printed.after)}
    sides = [
        (
            _named(f"{two}_{end}_reduced", renamed(first[four], meanings)),
            _named(f"{two}_{end}_isospectral", second[two]),
        )
        for end, (first, second) in ends.items()
        for four, two in (("W", "W"), ("Xi", "Theta"))
    ]
    return state(
        "reduced_scheme_for_two_fields",
        [left for left, _ in sides],
        [right for _, right in sides],
        comment="(5.19), (5.2): without P, Q and the twist, the reduced midpoint rule is the "
        "isospectral scheme (5.2), as the text after Theorem 5.5 says of two-field MHD.",
    )
