"""Stored chains: the presets that ship with livelens, and the reading and writing of any."""

from stream.presets.files import (
    VERSION,
    load_chain,
    load_preset,
    parse_chain,
    preset_descriptions,
    save_preset,
    shipped,
)

__all__ = [
    "VERSION",
    "load_chain",
    "load_preset",
    "parse_chain",
    "preset_descriptions",
    "save_preset",
    "shipped",
]
