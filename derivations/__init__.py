"""The symbolic layer: state an identity of matrices or functions, and get a proof or a
counterexample, in exact arithmetic.

>>> A, B, C = symbols("matrix", "A B C")
>>> prove(tr(commutator(A, B) * C), tr(A * commutator(B, C)))
proved: tr([A, B]*C) = tr(A*[B, C])
"""

from derivations.api import load, prove, simplify
from derivations.blocks import Block
from derivations.decision import decide
from derivations.errors import InputError
from derivations.expressions import IDENTITY as I
from derivations.expressions import IMAGINARY as i
from derivations.expressions import Expr
from derivations.interchange import from_sympy, to_sympy
from derivations.language.reader import parse_claims
from derivations.operators import (
    commutator,
    dag,
    dt,
    grad,
    integral,
    inv,
    invlap,
    lap,
    poisson,
    smooth,
    summation,
    symbols,
    tr,
)
from derivations.printing import to_latex
from derivations.verdicts import Counterexample, Result, Verdict

__all__ = [
    "Block",
    "Counterexample",
    "Expr",
    "I",
    "InputError",
    "Result",
    "Verdict",
    "commutator",
    "dag",
    "decide",
    "dt",
    "from_sympy",
    "grad",
    "i",
    "integral",
    "inv",
    "invlap",
    "lap",
    "load",
    "parse_claims",
    "poisson",
    "prove",
    "simplify",
    "smooth",
    "summation",
    "symbols",
    "to_latex",
    "to_sympy",
    "tr",
]
