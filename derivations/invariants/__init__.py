"""Find the conserved trace polynomials of a flow of matrices."""

from derivations.invariants.finding import Invariant, Invariants, find_invariants

__all__ = ["Invariant", "Invariants", "find_invariants"]
