"""Vector calculus in a moving frame, and the reduction of MHD by the frame's first field.

>>> reduce_mhd(Frame.sphere(), (4, 1, 1)).equations["rho"]
{rho, psi} + {xi, q} + 2*{psi, xi}
"""

from derivations.frames.frame import Frame
from derivations.frames.reduction import Reduction, reduce_mhd

__all__ = ["Frame", "Reduction", "reduce_mhd"]
