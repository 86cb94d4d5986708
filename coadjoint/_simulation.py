"""What `coadjoint simulate` does with its options."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

import numerics
from coadjoint._run_display import complain, print_summary, progress_bar
from numerics import InputError, Model, RunFile
from numerics._arithmetic import exact
from numerics._model import layout_of
from numerics._runfile import is_hdf5
from numerics._states import require_fields

INTERRUPTED = 130
_Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Request:
    """The options, each None unless it was given."""

    model: str | None
    geometry: str | None
    twist: str | None
    N: int | None
    seed: int | None
    init: Path | None
    method: str | None
    order: int | None
    step: str | None
    steps: int | None
    tol: str | None
    digits: int | None
    out: Path | None
    save_every: int | None
    resume: Path | None
    overwrite: bool


def run(request: Request) -> int:
    """Carry out the request, and return the exit status."""
    path = request.resume or request.out or _unused_name()
    quoted = shlex.quote(str(path))
    status, message, started = 0, "", False
    try:
        with progress_bar(path.name) as show:

            def progress(done: int, steps: int) -> None:
                nonlocal started
                started = True
                show(done, steps)

            (_resume if request.resume else _start)(request, path, progress)
    except InputError as error:
        complain(f"error: {error}")
        return 2
    except MemoryError:
        status, message = 1, "error: the memory ran out; free some, or use a smaller N."
    except numerics.ConvergenceError as error:
        status = 1
        message = (
            f"error: {error}.\nThe {error.steps} steps before it are saved. To go on from there "
            f"with other options, use --init {quoted} and a new --out."
        )
    except numerics.StorageError as error:
        status, message = 1, f"error: {error}."
    except KeyboardInterrupt:
        status, message = INTERRUPTED, "Interrupted."
    if started:
        with RunFile(path) as saved:
            print_summary(saved)
            if status and "--init" not in message:
                message += (
                    f"\nThe run is saved up to step {saved.step[-1]}. Continue it with: "
                    f"coadjoint simulate --resume {quoted}"
                )
    if message:
        complain(message)
    return status


def _unused_name() -> Path:
    names = (Path(f"run-{number}.h5" if number > 1 else "run.h5") for number in count(1))
    return next(name for name in names if not name.exists())


def _start(request: Request, path: Path, progress: _Progress) -> None:
    if request.init:
        model, state = _from_file(request, request.init)
        origin: dict[str, Any] = {"seed": None, "init": str(request.init)}
    else:
        model = _model(request, 5 if request.N is None else request.N, {})
        origin = {"seed": request.seed or 0, "init": None}
        state = model.random_state(origin["seed"])
    numerics.simulate(
        model,
        state,
        "0.01" if request.step is None else request.step,
        1000 if request.steps is None else request.steps,
        out=path,
        method=request.method or "isospectral",
        order=request.order,
        tol=request.tol,
        save_every=request.save_every,
        overwrite=request.overwrite,
        metadata=origin,
        progress=progress,
    )


def _choice(request: Request, inherited: dict[str, Any]) -> tuple[str, str]:
    return (
        request.model or inherited.get("model", "axi-mhd"),
        request.geometry or inherited.get("geometry", "sphere"),
    )


def _model(request: Request, N: int, inherited: dict[str, Any]) -> Model:
    name, geometry = _choice(request, inherited)
    twist = request.twist
    if twist is None and "Q" in layout_of(name, geometry):
        twist = inherited.get("twist")
    return Model(name, N, geometry=geometry, twist=twist, digits=request.digits)


def _from_file(request: Request, path: Path) -> tuple[Model, dict[str, Any]]:
    """A run file also gives the model, geometry and twist, unless the options do."""
    if request.seed is not None:
        raise InputError("--seed makes a random state, so it cannot go with --init")
    state = numerics.load_state(path)
    inherited = {}
    if is_hdf5(path):
        with RunFile(path) as source:
            earlier = source.model
        inherited = {
            "model": earlier.name,
            "geometry": earlier.geometry.name,
            "twist": earlier.twist,
        }
    try:
        fields = layout_of(*_choice(request, inherited))
        require_fields(state, fields)
        shapes = {name: np.shape(state[name]) for name in fields}
        sizes = [shape[0] for shape in shapes.values() if len(shape) == 2 and len(set(shape)) == 1]
        if not sizes:
            raise InputError(f"field W of the state has shape {shapes['W']}, not N×N")
        N = max(sizes, key=sizes.count) if request.N is None else request.N
        model = _model(request, N, inherited)
        return model, model.checked(state)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _resume(request: Request, path: Path, progress: _Progress) -> None:
    if request.overwrite or (request.out and request.out.resolve() != path.resolve()):
        raise InputError("--resume continues its file in place: leave out --out and --overwrite")
    with RunFile(path) as saved:
        config = saved.config
    for name in ("model", "geometry", "N", "seed", "init", "method", "order", "digits"):
        _require_same(name, getattr(request, name), config.get(name), path)
    for name in ("twist", "step", "tol"):
        if (text := getattr(request, name)) is not None:
            recorded = config.get(name)
            if recorded is None or exact(text, name) != exact(config["exact"][name], name):
                _refuse_change(name, text, recorded, path)
    numerics.resume(path, request.steps, save_every=request.save_every, progress=progress)


def _require_same(name: str, given: Any, recorded: Any, path: Path) -> None:
    if given is not None and str(given) != str(recorded):
        _refuse_change(name, given, recorded, path)


def _refuse_change(name: str, given: Any, recorded: Any, path: Path) -> None:
    flag = "-N" if name == "N" else f"--{name}"
    was = f"without {flag}" if recorded is None else f"with {flag} {recorded}"
    raise InputError(
        f"{path} was run {was}, and --resume cannot change that to {given}: "
        f"start a new run from its last state with --init {shlex.quote(str(path))}"
    )
