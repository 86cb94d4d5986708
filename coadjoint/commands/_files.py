"""The options of `plot` and `info` that describe a file which does not describe itself."""

from typing import Annotated, Any

import typer


def _option(text: str, **extra: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Files of other programs", **extra)


FILE_HELP = "A run file, a quflow run, or an .npz, .npy or .mat state."
ModelName = Annotated[str | None, _option("Default: what the fields suggest.")]
GeometryName = Annotated[str | None, _option("sphere (default) or torus.")]
Twist = Annotated[str | None, _option("κ (default 2).", metavar="NUMBER")]
Group = Annotated[str | None, _option("The HDF5 group, if there are several quflow runs.")]
