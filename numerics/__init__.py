"""The numeric layer: the paper's matrix models and integrators, in float64 or any precision.

A `Model` joins equations, a geometry and an arithmetic. A state is a dictionary of matrices.
`step` and `integrate` advance it in memory; `simulate` and `resume` save it to a run file as they
go, which `RunFile` reads.
"""

from numerics._errors import ConvergenceError, InputError, StorageError
from numerics._integrate import Result, integrate, stage, step
from numerics._model import Model, momentum_map
from numerics._runfile import RunFile, load_state
from numerics._simulate import resume, simulate
from numerics._sphere import Sphere
from numerics._torus import Torus

__all__ = [
    "ConvergenceError",
    "InputError",
    "Model",
    "Result",
    "RunFile",
    "Sphere",
    "StorageError",
    "Torus",
    "integrate",
    "load_state",
    "momentum_map",
    "resume",
    "simulate",
    "stage",
    "step",
]
