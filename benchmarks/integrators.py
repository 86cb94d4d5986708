"""Time the integrators against their peers, and print Markdown tables.

Every figure is a ratio of two timings taken in turn, at the same stage residual. The comparison
with quflow needs it on the import path. `--large` measures growth with N and peak memory instead.
With OPENBLAS_NUM_THREADS=1 and NUMBA_NUM_THREADS=1 it reads CPU time, which suits a busy machine.
"""

import argparse
import math
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import mpmath
import numba
import numpy as np
import peer
from literal import Literal
from threadpoolctl import threadpool_info, threadpool_limits

from numerics import Model, integrate, step

State = dict[str, Any]
NUMBA_THREADS = numba.get_num_threads()
STEPS = 60
RESIDUAL = 1e-13
REPEAT_SECONDS = 2.0
METHODS = ("isospectral", "reduced")
PEER_TARGETS = {"mhd": (3.0, 2.0), "euler": (2.5, 1.5)}  # geometric mean, and least


@cache
def single_threaded() -> bool:
    return blas_threads() == NUMBA_THREADS == 1


def stopwatch(job: Callable[[], Any]) -> tuple[float, Any]:
    clock = time.process_time if single_threaded() else time.perf_counter
    started = clock()
    result = job()
    return clock() - started, result


def race(*jobs: Callable[[], Any], seconds: float = REPEAT_SECONDS) -> list[tuple[float, Any]]:
    """The best time and the result of each job. They take turns until `seconds` have passed."""
    best: list[tuple[float, Any]] = [(math.inf, None)] * len(jobs)
    deadline = time.perf_counter() + seconds
    while True:
        for index, job in enumerate(jobs):
            time.sleep(0.05)  # NumPy's and SciPy's BLAS threads spin for a while after a call
            seconds, result = stopwatch(job)
            best[index] = min(best[index][0], seconds), result
        if time.perf_counter() > deadline:
            return best


def benchmark_case(name: str, N: int, size: float) -> tuple[Model, State, float]:
    """The smooth random state, and the step for which h‖Ψ‖₂ = `size`."""
    model = Model(name, N)
    state = model.random_state(seed=0)
    Psi = model.geometry.inverse_laplacian(state["W"])
    return model, state, size / float(np.linalg.norm(Psi, 2))


def heading(*columns: str) -> None:
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def duration(seconds: float) -> str:
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


def target(text: str, met: bool) -> str:
    return f"{text}: {'met' if met else 'MISSED'}"


def difference(one: State, other: State) -> str:
    return f"{float(max(abs(one[name] - other[name]).max() for name in one)):.0e}"


def blas_threads() -> int:
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


@contextmanager
def threads(for_blas: int, for_numba: int) -> Iterator[None]:
    numba.set_num_threads(for_numba)
    with threadpool_limits(for_blas, user_api="blas"):
        yield


@cache
def peer_at_its_best(quflow: Any, name: str, N: int) -> Callable[[float, int], State]:
    """quflow as a function of h and the number of steps, at its best setting of both pools."""
    _, state, trial_step = benchmark_case(name, N, 0.02)

    def run(setting: tuple[int, int], h: float, steps: int) -> State:
        with threads(*setting):
            return peer.integrate(quflow, state, h, steps)

    settings = list(product({1, blas_threads()}, {1, NUMBA_THREADS}))
    trial = max(1, min(50, 512 // N - 1))
    run(settings[0], trial_step, 1)
    times = race(*(partial(run, setting, trial_step, trial) for setting in settings), seconds=1)
    return partial(run, settings[int(np.argmin([seconds for seconds, _ in times]))])


def against_peer(sizes: list[int]) -> None:
    quflow = peer.load()
    heading("Model", "N", "h‖Ψ‖₂", "Iterations", "Step", "quflow", "Speed-up", "Difference")
    speed_ups: dict[tuple[str, int], list[float]] = {}
    for name, N in product(PEER_TARGETS, sizes):
        steps = STEPS if N > 16 else 2 * STEPS
        for size in (0.02, 0.1):
            model, state, h = benchmark_case(name, N, size)
            ours = partial(integrate, model, state, h, steps)
            if not quflow:
                [(seconds, result)] = race(partial(ours, tol=RESIDUAL), seconds=0.5)
                iterations = f"{result.iterations / steps:.1f}"
                row(name, N, size, iterations, duration(seconds / steps), "", "", "")
                continue
            theirs = partial(peer_at_its_best(quflow, name, N), h)
            # quflow's tolerance is absolute, and ours is relative to a norm that changes.
            norm, end = model._arithmetic.norm, race(partial(theirs, steps), seconds=0)[0]
            tol = RESIDUAL / max(norm(state["W"]), norm(end[1]["W"]))
            jobs = [partial(ours, tol=tol)] + [partial(theirs, steps)] * (end[0] < REPEAT_SECONDS)
            (seconds, result), *again = race(*jobs, seconds=1)
            peer_seconds = min(timing[0] for timing in (end, *again))
            speed_ups.setdefault((name, N), []).append(peer_seconds / seconds)
            row(
                *(name, N, size, f"{result.iterations / steps:.1f}"),
                *(duration(seconds / steps), duration(peer_seconds / steps)),
                *(f"{peer_seconds / seconds:.1f}×", difference(result.state, end[1])),
            )
    if quflow:
        summarize(speed_ups)
    else:
        print("\nquflow cannot be imported, so its columns are empty.")


def summarize(speed_ups: dict[tuple[str, int], list[float]]) -> None:
    heading("Against quflow", "Measured", "Target")
    for name, (mean_goal, least_goal) in PEER_TARGETS.items():
        large = [x for (m, N), xs in speed_ups.items() if m == name and N > 16 for x in xs]
        mean, least = geometric_mean(large), min(large)
        row(f"{name}, N ≥ 128, geometric mean", f"{mean:.1f}×", at_least(mean, mean_goal))
        row(f"{name}, N ≥ 128, least", f"{least:.1f}×", at_least(least, least_goal))
    for N, goal in ((5, 10), (16, 4)):
        least = min(x for name in PEER_TARGETS for x in speed_ups[name, N])
        row(f"both, N = {N}, least", f"{least:.1f}×", at_least(least, goal))


def at_least(measured: float, goal: float) -> str:
    return target(f"{goal:g}×", measured >= goal)


def against_products(sizes: list[int]) -> None:
    heading("axi-mhd", "N", "Iterations", "Step", "One product", "Step in products", "Target")
    for N in sizes:
        model, state, h = benchmark_case("axi-mhd", N, 0.02)
        multiply = partial(np.matmul, state["W"], state["P"], out=np.empty((N, N), dtype=complex))
        limit = 70.0
        for method in METHODS:
            ours = partial(integrate, model, state, h, STEPS, method=method, tol=RESIDUAL)
            [(seconds, result)] = race(ours)
            unit = min(stopwatch(multiply)[0] for _ in range(30))
            cost = seconds / STEPS / unit
            row(
                *(method, N, f"{result.iterations / STEPS:.1f}", duration(seconds / STEPS)),
                *(duration(unit), f"{cost:.0f}", target(f"at most {limit:.0f}", cost <= limit)),
            )
            limit = 2 * min(limit, cost)


def against_transcription(method: str, digits: int | None) -> None:
    """The paper's run. The transcription is timed on its first steps only."""
    model = Model("axi-mhd", 5, digits=digits)
    state = model.random_state(seed=0, smooth=False)
    tol, few, many, goal = (1e-48, 2, 10, 10) if digits else (1e-14, 200, 50_000, 30)
    with mpmath.workdps(digits or 15):
        literal = Literal(5, precise=bool(digits))
        h = mpmath.mpf("0.01") if digits else 0.01

        def transcription() -> State:
            fields = tuple(literal.matrix(X.tolist()) for X in state.values())
            for _ in range(few):
                fields = getattr(literal, method)(fields, h, tol)
            return {name: np.array(X.tolist()) for name, X in zip(state, fields, strict=True)}

        ours = partial(integrate, model, state, "0.01", method=method, tol=tol)
        (seconds, _), (literal_seconds, end) = race(partial(ours, many), transcription)
        speed_up = (literal_seconds / few) / (seconds / many)
        row(
            *(method, f"{digits} digits" if digits else "float64", duration(seconds / many)),
            *(duration(literal_seconds / few), f"{speed_up:.0f}×"),
            *(difference(ours(few).state, end), at_least(speed_up, goal)),
        )


def growth() -> None:
    """Each size runs in a process of its own, through the command line, with its run file."""
    heading("axi-mhd, 15 steps: N", "CPU time", "Time / N³", "Peak memory", "Beyond N = 5, / N²")
    base_seconds = base_bytes = 0.0
    h = benchmark_case("euler", 100, 0.02)[2]  # the fields are the same functions for every N
    for N in (5, 100, 250, 500, 1024):
        with tempfile.TemporaryDirectory() as folder:
            options = f"-N {N} --step {h if N > 5 else 0.01} --steps 15 --tol {RESIDUAL}".split()
            out = str(Path(folder, "run.h5"))
            command = [sys.executable, "-m", "coadjoint", "simulate", *options, "--out", out]
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run(command, check=True, capture_output=True)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        peak = after.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        if N == 5:
            base_seconds, base_bytes = seconds, peak
            continue
        row(
            *(
                N,
                duration(seconds - base_seconds),
                f"{(seconds - base_seconds) / N**3 * 1e9:.0f} ns",
            ),
            *(f"{peak / 1e9:.2f} GB", f"{(peak - base_bytes) / N**2:.0f} bytes"),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="N = 100 to 1024: time and memory")
    parser.add_argument("--quick", action="store_true", help="leave out N = 256 and 512")
    options = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, {blas_threads()} BLAS threads, ", end="")
    print(f"NumPy {np.__version__}, Numba {numba.__version__}, ", end="")
    print("CPU time" if single_threaded() else "wall-clock time")
    step(*benchmark_case("euler", 2, 0.02))  # compiles, or loads from the cache
    if options.large:
        growth()
        return
    against_peer([5, 16, 128] if options.quick else [5, 16, 128, 256, 512])
    against_products([128] if options.quick else [256, 512])
    heading("N = 5", "Precision", "Step", "Transcription", "Speed-up", "Difference", "Target")
    for digits, method in product((None, 50), METHODS):
        against_transcription(method, digits)


if __name__ == "__main__":
    main()
