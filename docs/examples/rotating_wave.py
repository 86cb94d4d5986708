"""From functions to matrices and back: a Rossby–Haurwitz wave, against its exact solution.

Run it with `python rotating_wave.py`. It writes no files.
"""

import numpy as np

import numerics

DEGREE, TIME = 4, 2.0


def vorticity(x, y, z, time=0.0):
    """A solid rotation of unit speed, and a harmonic that drifts more slowly on top of it."""
    angle = (1 - 2 / (DEGREE * (DEGREE + 1))) * time
    return 2 * z + z * (((x + 1j * y) * np.exp(1j * angle)) ** (DEGREE - 1)).real


model = numerics.Model("axi-euler", 16, twist=1)
start = numerics.state_from_functions(model, W=vorticity)

h, steps = numerics.schedule(model, start, TIME, order=4)
end = numerics.integrate(model, start, h, steps, order=4).state
print(f"{steps} steps of {float(h):.4f} reach the physical time {TIME}")

grid = numerics.Grid(model.geometry)
error = abs(grid.values(end["W"]) - vorticity(*grid.points, time=TIME)).max()
print(f"largest error in the vorticity: {error:.1e}")
assert error < steps * float(h) ** 5  # the local error of order 4, added up

spectra = numerics.energy_spectra(model, end)
print("degrees that hold energy:", spectra.degree[spectra.kinetic > 1e-8])

point = (0.5, 0.5, 0.5, 0.5)
u = numerics.three_sphere_vectors(model, end, *point).u
print(f"u at {point} is {u.round(4)}, over the point {numerics.hopf_map(*point)} of the sphere")
