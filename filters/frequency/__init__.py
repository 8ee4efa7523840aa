"""Filters that work on the picture's spectrum."""

from filters.frequency.destripe import Destripe
from filters.frequency.homomorphic import Homomorphic
from filters.frequency.linear import Bandpass, Bandreject, Emphasis, Highpass, Lowpass
from filters.frequency.notch import Notch
from filters.frequency.spectrum import Spectrum

FILTERS = (
    Lowpass,
    Highpass,
    Bandreject,
    Bandpass,
    Emphasis,
    Homomorphic,
    Notch,
    Destripe,
    Spectrum,
)
