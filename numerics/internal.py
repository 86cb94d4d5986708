"""All that the command line takes from this package besides its public API.

These names are not public: they may change in any release, together with `coadjoint`.
"""

from numerics._arithmetic import exact
from numerics._errors import BusyError, whole_number
from numerics._imported import Run, checked_state, is_run_file, spread
from numerics._initial import chosen_preset
from numerics._methods import METHODS
from numerics._model import layout_of
from numerics._process import deferred_interrupt, try_lock
from numerics._runfile import require_snapshot
from numerics._series import top_degree
from numerics._stepper import Settings

__all__ = [
    "METHODS",
    "BusyError",
    "Run",
    "Settings",
    "checked_state",
    "chosen_preset",
    "deferred_interrupt",
    "exact",
    "is_run_file",
    "layout_of",
    "require_snapshot",
    "spread",
    "top_degree",
    "try_lock",
    "whole_number",
]
