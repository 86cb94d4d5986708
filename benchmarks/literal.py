"""(5.11) and (5.19) transcribed term by term, on NumPy arrays or on `mpmath.matrix`.

This is what a reader would write from the printed page. It shares no code with `numerics`: the
benchmark times it, and the tests compare with it.
"""

from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np

Matrix = Any
Four = tuple[Matrix, Matrix, Matrix, Matrix]  # W, P, Q, Ξ


def com(A: Matrix, B: Matrix) -> Matrix:
    return A @ B - B @ A


class Literal:
    """With `precise`, it works on `mpmath.matrix` at mpmath's global precision."""

    def __init__(self, N: int, *, precise: bool = False) -> None:
        self.N, self.precise = N, precise
        self.matrix: Callable[[Any], Matrix] = mpmath.matrix if precise else np.array
        self.inv: Callable[[Matrix], Matrix] = mpmath.inverse if precise else np.linalg.inv
        self.I = self.matrix(np.eye(N).tolist())
        sqrt = mpmath.sqrt if precise else np.sqrt
        up = 0 * self.I
        for k in range(N - 1):
            up[k + 1, k] = sqrt((k + 1) * (N - 1 - k))
        spin = [(up + up.T) / 2, (up - up.T) / 2j, com(up, up.T) / 2]

        def column(unit: np.ndarray) -> list[Any]:
            E = self.matrix(unit.reshape(N, N).tolist())
            return self._entries(-sum((com(S, com(S, E)) for S in spin), 0 * E))

        # Δ and Δ⁻¹ as N²×N² matrices, the quickest way for a small N.
        self.delta = self.matrix([column(unit) for unit in np.eye(N * N)]).T
        mean = self.matrix(np.outer(np.eye(N), np.eye(N)).tolist()) / N
        self.delta_inverse = self.inv(self.delta + mean) - mean

    def _entries(self, A: Matrix) -> list[Any]:
        return [entry for row in A.tolist() for entry in row]

    def _apply(self, operator: Matrix, A: Matrix) -> Matrix:
        N = self.N
        if not self.precise:
            return (operator @ A.ravel()).reshape(N, N)
        entries = self._entries(operator @ mpmath.matrix(self._entries(A)))
        return mpmath.matrix([entries[row * N : row * N + N] for row in range(N)])

    def _norm(self, A: Matrix) -> Any:
        return mpmath.mnorm(A, "inf") if self.precise else abs(A).sum(axis=1).max()

    def _solve(self, start_of: Callable[[Four], Four], state: Four, tol: Any) -> Four:
        stage, size = state, max(map(self._norm, state))
        for _ in range(1000):
            errors = [X - Y for X, Y in zip(state, start_of(stage), strict=True)]
            W, P, Q, Xi = (X + error for X, error in zip(stage, errors, strict=True))
            stage = W, P, Q, Xi
            if max(map(self._norm, errors)) <= tol * size:
                return stage
        raise ArithmeticError("no convergence")

    def isospectral(self, state: Four, h: Any, tol: Any) -> Four:
        def abcd(W: Matrix, P: Matrix, Q: Matrix, Xi: Matrix) -> Four:
            Psi = self._apply(self.delta_inverse, W)
            return Psi, -2 * Xi - P, -2 * Psi + Q, self._apply(self.delta, Xi)

        def start_of(stage: Four) -> Four:
            (W, P, Q, Xi), (a, b, c, d) = stage, abcd(*stage)
            return (
                W - h / 2 * (com(W, a) + com(P, b) + com(Xi, d) + com(c, Q))
                - h**2 / 4 * (
                    d @ Xi @ a - c @ Q @ a + c @ Xi @ b + b @ P @ a + a @ W @ a
                    + a @ P @ b + b @ Xi @ c - a @ Q @ c + a @ Xi @ d
                ),
                P - h / 2 * (com(P, a) + com(Xi, c))
                - h**2 / 4 * (a @ P @ a + c @ Xi @ a + a @ Xi @ c),
                Q - h / 2 * (com(Q, a) + com(b, Xi))
                - h**2 / 4 * (a @ Q @ a - b @ Xi @ a - a @ Xi @ b),
                Xi - h / 2 * com(Xi, a) - h**2 / 4 * (a @ Xi @ a),
            )  # fmt: skip

        W, P, Q, Xi = stage = self._solve(start_of, state, tol)
        a, b, c, d = abcd(*stage)
        return (
            state[0] + h * (com(W, a) + com(P, b) + com(Xi, d) + com(c, Q)),
            state[1] + h * (com(P, a) + com(Xi, c)),
            state[2] + h * (com(Q, a) + com(b, Xi)),
            state[3] + h * com(Xi, a),
        )

    def reduced(self, state: Four, h: Any, tol: Any) -> Four:
        def end_of(stage: Four, h: Any) -> Four:
            W, P, Q, Xi = stage
            Psi, J = self._apply(self.delta_inverse, W), self._apply(self.delta, Xi)
            plus, minus, Psi2 = self.I + h / 2 * Psi, self.I - h / 2 * Psi, Psi @ Psi
            N = com(Xi, P) + h**2 / 4 * (P @ Psi2 @ Xi - Xi @ Psi2 @ P)
            M = com(Q, Xi) + h**2 / 4 * (Xi @ Psi2 @ Q - Q @ Psi2 @ Xi)
            return (
                plus @ (W - h * N) @ minus - h / 2 * com(Xi, J) - h / 2 * com(2 * Q, Psi)
                - h**2 / 4 * (J @ Xi @ Psi + Psi @ Xi @ J + 4 * (Psi @ Q @ Psi)),
                plus @ (P + h / 2 * M) @ minus - h * (self.inv(minus) @ Psi @ Xi @ minus)
                + h * (plus @ Xi @ Psi @ self.inv(plus)),
                plus @ (Q - h / 2 * N) @ minus,
                plus @ Xi @ minus,
            )  # fmt: skip

        return end_of(self._solve(lambda stage: end_of(stage, h), state, tol), -h)
