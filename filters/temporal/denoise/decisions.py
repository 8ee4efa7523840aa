"""What the network is told and what it answers, for each cell. Training uses the same layout.

Samples count from 0 to 1 here. The network's answers are logarithms, divided by SPREAD.
"""

CELL = 8
"""The side of a cell, in luma samples."""

ENERGY_FLOOR = (0.025 / 255) ** 2
USUAL_LOG_ENERGY, SPREAD = -11, 3
LEAST_LOG, MOST_LOG = -30, 20
FEATURES, ENERGIES = 33, 26
"""After the energies come the brightness, the past's variance, a first-frame flag and MEMORY."""

EVIDENCE = slice(0, 4)
"""The weights of four signs of change: in fine, medium and coarse luma, and in chroma."""
GATES = slice(4, 10)
"""Chroma's weights for the luma and the chroma evidence; the least change in luma and in chroma;
how little a frame is worth; and the share of the noise that no averaging removes."""
DRIFT = slice(10, 12)
"""For luma and chroma: the odds that a change in a cell's level is real."""
LUMA_BANDS = slice(12, 14), slice(14, 19), slice(19, 21), slice(21, 23)
CHROMA_BANDS = slice(23, 25), slice(25, 27), slice(27, 29)
"""Finest first: the detail to expect, and a threshold, or one for each of four directions."""
NOISE = slice(29, 31)
"""The variance in luma and in chroma."""
MEMORY = slice(31, 35)
"""Given back to the network with the next frame."""
