"""Filters for calls, which need the models that find people."""

from filters.people.autoframe import Autoframe
from filters.people.backdrop import Backdrop

FILTERS = (Backdrop, Autoframe)
