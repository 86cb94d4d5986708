"""Comparing states of the numeric layer."""

from numerics import Model

MODELS = [
    ("axi-mhd", "sphere"),
    ("axi-euler", "sphere"),
    ("mhd", "sphere"),
    ("euler", "sphere"),
    ("axi-mhd", "torus"),
    ("mhd", "torus"),
    ("euler", "torus"),
]
PAIRINGS = [
    (name, geometry, method)
    for name, geometry in MODELS
    for method in Model(name, 3, geometry=geometry).methods
]


def distance(one, other):
    """The largest difference of any entry of two states."""
    return max(abs(one[name] - other[name]).max() for name in one)
