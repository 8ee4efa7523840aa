"""Filters that combine a frame with those before it."""

from filters.temporal.average import Average
from filters.temporal.deflicker import Deflicker
from filters.temporal.denoise import Denoise
from filters.temporal.stabilize import Stabilize

FILTERS = (Denoise, Average, Stabilize, Deflicker)
