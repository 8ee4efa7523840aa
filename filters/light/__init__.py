"""Judging the light as a camera does, and correcting it."""

from filters.light.relight import Relight

FILTERS = (Relight,)
