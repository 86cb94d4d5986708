"""Guesses the next stage from the last ones.

The guess is the linear combination of past stages that, one step earlier, would have been best
in the least-squares sense on a sample of entries. Unlike polynomial extrapolation it adapts to
the frequencies of the flow, and does not amplify round-off where the flow is slow.
"""

from typing import NamedTuple

import numpy as np

from numerics._kernels import Array, combine, kernel, mix_with_adjoint
from numerics._memory import HISTORY_BYTES

_DEPTH = 13
_SAMPLE = 256  # entries, over all fields
_DEPENDENT = 2e-16  # a past stage that adds less than this to the newer ones is left out


class Predictor(NamedTuple):
    """Each substep of a composition has a history of its own: the first axis."""

    history: Array  # [substep, place in a ring, packed entries of all unknowns]
    counts: Array  # stages recorded since the history was last cleared
    weights: Array  # for the newest stage first
    triangular: bool  # only upper triangles are kept
    sample: Array  # positions in one packed unknown
    refit_every: int
    work: Array
    factor: Array
    order: Array


def new_predictor(
    N: int, unknowns: int, substeps: int, triangular: bool, steps: float
) -> Predictor:
    """Room for as many stages as are useful in `steps` steps and fit in the memory allowed."""
    size = N * (N + 1) if triangular else 2 * N * N
    depth = int(max(1, min(_DEPTH, steps, HISTORY_BYTES // max(1, 8 * size * unknowns * substeps))))
    wanted = _SAMPLE // max(1, unknowns)
    if size <= 2 * wanted:
        sample = np.arange(size)
    else:
        # Smooth fields are concentrated near the diagonal, and so is the sample.
        k = np.arange(wanted)
        shift = np.minimum((N ** (k / wanted) - 1).astype(int), N - 1)
        row = (k * 0.6180339887 % 1 * (N - shift)).astype(int)
        start = row * (2 * N + 1 - row) if triangular else 2 * row * (N + 1)
        sample = np.unique(np.concatenate([start + 2 * shift, start + 2 * shift + 1]))
    return Predictor(
        history=np.zeros((substeps, depth, unknowns * size)),
        counts=np.zeros(substeps, dtype=np.int64),
        weights=np.zeros((substeps, depth)),
        triangular=triangular,
        sample=sample.astype(np.int64),
        refit_every=1 if N >= 48 else 8,
        work=np.zeros((depth, unknowns * len(sample))),
        factor=np.zeros((depth + 1, depth)),
        order=np.zeros(depth, dtype=np.int64),
    )


@kernel("reassoc", "contract")
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for j in range(len(x)):
        total += x[j] * y[j]
    return total


@kernel("contract")
def _fit(predictor: Predictor, substep: int, sizes: Array) -> None:
    """Fit the newest stage by the older ones, with modified Gram–Schmidt."""
    history, weights = predictor.history[substep], predictor.weights[substep]
    work, factor, sample = predictor.work, predictor.factor, predictor.sample
    depth, count = len(history), predictor.counts[substep]
    known, unknowns = min(count, depth), len(sizes)
    size = history.shape[1] // unknowns
    for age in range(known):
        past = history[(count - 1 - age) % depth]
        for u in range(unknowns):
            scale = 1 / sizes[u] if sizes[u] > 1e-300 else 0.0
            for k in range(len(sample)):
                work[age, u * len(sample) + k] = scale * past[u * size + sample[k]]
    noise = _DEPENDENT**2 * _dot(work[0], work[0])
    for age in range(1, known):
        x = work[age]
        square = _dot(x, x)
        for other in range(age + 1, known + 1):  # the newest, at 0, comes last
            y = work[other % known]
            share = _dot(x, y) / square if square > noise else 0.0
            factor[other, age] = share
            for j in range(len(y)):
                y[j] -= share * x[j]
    for age in range(depth):
        weights[age] = 0.0
    for age in range(known - 1, 0, -1):
        weights[age - 1] = factor[known, age]
        for older in range(age + 1, known):
            weights[age - 1] -= factor[older, age] * weights[older - 1]
    if count < depth or depth == 1:
        # While the history fills, use the stage to spare: expect the last error of the fit again.
        for age in range(known - 1, 0, -1):
            weights[age] -= weights[age - 1]
        weights[0] += 1.0


@kernel(inline=True)
def record(predictor: Predictor, substep: int, R: Array, offsets: Array, sizes: Array) -> None:
    history, count = predictor.history[substep], predictor.counts[substep]
    packed, N, position = history[count % len(history)], R.shape[1], 0
    for register in offsets:
        for i in range(N):
            row = R[register, i, 2 * i if predictor.triangular else 0 : 2 * N]
            place = packed[position:]
            for j in range(len(row)):
                place[j] = row[j]
            position += len(row)
    predictor.counts[substep] = count + 1
    if count < len(history) or count % predictor.refit_every == 0:
        _fit(predictor, substep, sizes)


@kernel(inline=True)
def guess(predictor: Predictor, substep: int, R: Array, offsets: Array) -> None:
    """Write the guess into the registers `offsets`. It is zero while there is no history."""
    history, count, order = predictor.history[substep], predictor.counts[substep], predictor.order
    depth, N, position = len(history), R.shape[1], np.intp(0)
    used = min(count, max(depth - 1, 1))
    for age in range(used):
        order[age] = (count - 1 - age) % depth
    for register in offsets:
        for i in range(N):
            row, start = R[register, i], 2 * i if predictor.triangular else 0
            for j in range(start):
                row[j] = 0.0
            combine(row[start : 2 * N], history, order[:used], predictor.weights[substep], position)
            position += 2 * N - start
            if predictor.triangular:
                row[2 * i + 1] /= 2
        if predictor.triangular:
            mix_with_adjoint(R[register], 1.0, -1.0)
