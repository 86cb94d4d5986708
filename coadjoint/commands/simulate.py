"""`coadjoint simulate`: integrate a model and save the run."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(text: str, panel: str, *names: str, **extra: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **extra)


# Options default to None, so that --resume and --init can tell which ones were given.
def command(
    model: Annotated[
        str | None, _option("axi-mhd (default), axi-euler, mhd or euler.", "Model")
    ] = None,
    geometry: Annotated[str | None, _option("sphere (default) or torus (odd N).", "Model")] = None,
    twist: Annotated[
        str | None,
        _option("κ: 2 (default) is the paper's, 1 is the round sphere.", "Model", metavar="NUMBER"),
    ] = None,
    N: Annotated[int | None, _option("The matrix size (default 5).", "Initial state", "-N")] = None,
    seed: Annotated[
        int | None, _option("For a smooth random state (default 0).", "Initial state")
    ] = None,
    init: Annotated[
        Path | None,
        _option("An .npz file with an array for each field, or a run file.", "Initial state"),
    ] = None,
    method: Annotated[
        str | None,
        _option("isospectral (default), reduced, canonical, semidirect or rk4.", "Method"),
    ] = None,
    order: Annotated[
        int | None, _option("2 (default), or 4 or 6 by composition.", "Method")
    ] = None,
    step: Annotated[
        str | None,
        _option("In rescaled time, of either sign (default 0.01).", "Method", metavar="NUMBER"),
    ] = None,
    steps: Annotated[
        int | None, _option("How many (default 1000); with --resume, the total.", "Method")
    ] = None,
    tol: Annotated[
        str | None,
        _option("Relative stage residual (default: round-off).", "Method", metavar="NUMBER"),
    ] = None,
    digits: Annotated[
        int | None, _option("Compute with this many decimal digits.", "Method")
    ] = None,
    out: Annotated[
        Path | None, _option("The run file (default: run.h5, run-2.h5, …).", "Run file")
    ] = None,
    save_every: Annotated[
        int | None, _option("Steps between snapshots (default: about 100 in all).", "Run file")
    ] = None,
    resume: Annotated[Path | None, _option("Continue this run file.", "Run file")] = None,
    overwrite: Annotated[
        bool, _option("Replace --out if it exists.", "Run file", "--overwrite")
    ] = False,
) -> None:
    """Integrate a matrix model, save the run, and show the drift of each invariant."""
    from coadjoint._simulation import Request, run

    request = Request(
        model=model,
        geometry=geometry,
        twist=twist,
        N=N,
        seed=seed,
        init=init,
        method=method,
        order=order,
        step=step,
        steps=steps,
        tol=tol,
        digits=digits,
        out=out,
        save_every=save_every,
        resume=resume,
        overwrite=overwrite,
    )
    raise typer.Exit(run(request))
