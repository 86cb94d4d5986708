"""Options that several commands share."""

import math
from typing import Annotated

import typer


def _positive(seconds: float) -> float:
    if not (seconds > 0 and math.isfinite(seconds)):
        raise typer.BadParameter("give a number of seconds greater than 0")
    return seconds


Timeout = Annotated[
    float, typer.Option(metavar="SECONDS", callback=_positive, help="The limit for each claim.")
]
TIMEOUT = 20.0
