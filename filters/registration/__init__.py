"""Finds where one picture lies in another: by its `shifts` in the spectrum, or by its `pattern`."""

from filters.registration.shifts import find_shift, ramp, spectrum_of, translate, window

__all__ = ["find_shift", "ramp", "spectrum_of", "translate", "window"]
