"""Readers of picture and stack files, one a module. Each gives the series that a file holds."""

from stream.sources.formats.series import Series
from stream.sources.formats.signatures import SUFFIXES, open_series

__all__ = ["SUFFIXES", "Series", "open_series"]
