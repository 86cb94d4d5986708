"""Moving real parameters between the scalars of a term and its coefficient.

Reduction divides by coefficients. That is sound for a polynomial in parameters that no hypothesis
mentions: it is non-zero on a dense set of their values, and a claim is continuous wherever its
inverses exist. No other scalar is ever divided by.
"""

from collections.abc import Sequence
from math import prod
from typing import Any

from sympy import QQ, ZZ
from sympy.polys.fields import FracField

from derivations.matrices.atoms import Poly, Reciprocal, add_into, parts
from derivations.matrices.ring import NeverDefined, Ring, scalar_poly


class Coefficients:
    """The field of rational functions in the given free parameters."""

    def __init__(self, ring: Ring, parameters: Sequence[str]) -> None:
        self.ring, self.parameters = ring, list(parameters)
        self.field = (
            FracField([f"p{k}" for k in range(len(parameters))], ZZ) if parameters else None
        )
        self.one = self.field.one if self.field else QQ.one
        self._values: dict[str, Any] = dict(
            zip(parameters, self.field.gens if self.field else (), strict=True)
        )

    def _value(self, scalar: str) -> Any:
        """None for a scalar that stays a scalar."""
        if scalar not in self._values:
            atom, value = self.ring.atoms[scalar], None
            if isinstance(atom, Reciprocal) and all(
                self._value(c) is not None for c in parts(atom)
            ):
                if not (inverted := self.absorb(dict(atom.of))):
                    raise NeverDefined("an inverse in this claim never exists")
                value = 1 / inverted["", ""]
            self._values[scalar] = value
        return self._values[scalar]

    def absorb(self, poly: Poly) -> Poly:
        if self.field is None:
            return poly
        total: Poly = {}
        for (scalars, word), number in poly.items():
            self.ring.budget.check()
            kept = "".join(s for s in scalars if self._value(s) is None)
            start = self.field.raw_new(
                *map(self.field.ring, (number.numerator, number.denominator))
            )
            value = prod((self._values[s] for s in scalars if s not in kept), start=start)
            known = total.get((kept, word))
            total[kept, word] = value if known is None else known + value
        return {monomial: value for monomial, value in total.items() if value}

    def release(self, poly: Poly) -> Poly:
        """The polynomial with rational coefficients again."""
        total: Poly = {}
        for (scalars, word), value in poly.items():
            factors = [*map(scalar_poly, scalars), {("", word): QQ.one}]
            if self.field is not None:
                factors += [
                    self._scalars(value.numer),
                    self.ring.inverse(self._scalars(value.denom)),
                ]
            add_into(total, self.ring.product(*factors), 1 if self.field else value)
        return total

    def _scalars(self, polynomial: Any) -> Poly:
        return {
            ("".join(c * n for c, n in zip(self.parameters, powers, strict=True)), ""): QQ(value)
            for powers, value in polynomial.items()
        }
