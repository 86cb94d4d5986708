"""The calculus of functions on a closed surface: brackets, Laplacians and integrals."""

from derivations.functions.deciding import decide_equation
from derivations.functions.readable import simplify

__all__ = ["decide_equation", "simplify"]
