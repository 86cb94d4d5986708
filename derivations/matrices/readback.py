"""From a polynomial in words back to an expression that a user can read."""

from fractions import Fraction
from itertools import groupby

from derivations.expressions import (
    IDENTITY,
    IMAGINARY,
    Expr,
    add,
    as_expr,
    fresh_index,
    mul,
    node,
    substitute,
    symbol,
)
from derivations.matrices.atoms import (
    Base,
    Generator,
    Inverse,
    Laplacian,
    Parameter,
    Poly,
    Power,
    Range,
    Reciprocal,
    ScalarPower,
    Trace,
    add_into,
)
from derivations.matrices.ring import Ring, constant, word_poly
from derivations.operators import dag, inv, invlap, lap, tr
from derivations.sorts import Kind, Op

_TERMS_SHOWN = 12


def to_expr(ring: Ring, poly: Poly, matrix: bool) -> Expr:
    """`matrix` says whether a term without letters is a multiple of I or a scalar."""
    order = sorted(poly, key=lambda m: (len(m[1]), m[1], not m[0], len(m[0]), m[0]))
    if order and poly[order[0]] < 0:  # m − 1 reads better than −1 + m
        order.insert(0, order.pop(next((k for k, m in enumerate(order) if poly[m] > 0), 0)))
    terms = []
    for scalars, word in order:
        value = poly[scalars, word]
        term = _term(
            ring, Fraction(abs(int(value.numerator)), int(value.denominator)), scalars, word, matrix
        )
        terms.append(-term if value < 0 else term)
    return add(*terms)


def describe(ring: Ring, poly: Poly, matrix: bool) -> str:
    """The polynomial as text, cut short if it is long."""
    shown = dict(list(poly.items())[:_TERMS_SHOWN])
    text = str(to_expr(ring, shown, matrix))
    text = text if len(text) < 2000 else text[:2000] + " …"
    return text if len(shown) == len(poly) else f"{text} + … ({len(poly):,} terms)"


def _term(ring: Ring, size: Fraction, scalars: str, word: str, matrix: bool) -> Expr:
    spans = [atom for c in scalars if isinstance(atom := ring.atoms[c], Range)]
    plain = "".join(c for c in scalars if not isinstance(ring.atoms[c], Range))
    factors = _factors(ring, plain) + (_factors(ring, word) or [IDENTITY] * matrix)
    term = mul(*([as_expr(size)] if size != 1 else []), *factors)
    for span in sorted(spans, key=lambda span: span.index, reverse=True):
        bounds = (to_expr(ring, dict(bound), False) for bound in (span.first, span.last))
        numbered = _atom(ring, span.index)
        first, last = bounds
        index = fresh_index(numbered.name.partition("#")[0], term, first, last)
        term = node(Op.SUM, index, first, last, substitute(term, {numbered: index}))
    return term


def _factors(ring: Ring, characters: str) -> list[Expr]:
    """With neighbouring powers of one base joined."""

    def as_power(character: str) -> tuple[str, Poly]:
        atom = ring.atoms[character]
        return (
            (atom.base, dict(atom.exponent))
            if isinstance(atom, Power)
            else (character, constant(1))
        )

    factors = []
    for base, run in groupby(map(as_power, characters), key=lambda power: power[0]):
        exponent: Poly = {}
        for _, part in run:
            add_into(exponent, part)
        factor = _atom(ring, base)
        factors.append(
            factor if exponent == constant(1) else factor ** to_expr(ring, exponent, False)
        )
    return factors


def _atom(ring: Ring, character: str) -> Expr:
    match ring.atoms[character]:
        case Generator(declared, starred):
            return dag(declared) if starred else declared
        case Parameter(declared, serial):
            return symbol(f"{declared.name}#{serial}", Kind.INDEX) if serial else declared
        case Inverse(of):
            inner = to_expr(ring, dict(of), True)
            return (
                dag(inner) if inner.op is Op.SYMBOL and inner.kind is Kind.UNITARY else inv(inner)
            )
        case Reciprocal(of):
            return inv(to_expr(ring, dict(of), False))
        case Laplacian(order, word):
            result = to_expr(ring, word_poly(word), True)
            for _ in range(abs(order)):
                result = lap(result) if order > 0 else invlap(result)
            return result
        case Base(of):
            return to_expr(ring, dict(of), True)
        case Power():
            return mul(*_factors(ring, character))
        case ScalarPower(base, exponent):
            return to_expr(ring, dict(base), False) ** to_expr(ring, dict(exponent), False)
        case Trace(word):
            return tr(to_expr(ring, word_poly(word), True))
    return IMAGINARY
