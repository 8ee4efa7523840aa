"""Stored chains: the presets that ship with livelens, and the reading and writing of any."""

from stream.presets.files import (
    VERSION as VERSION,
    load_chain as load_chain,
    load_preset as load_preset,
    parse_chain as parse_chain,
    preset_descriptions as preset_descriptions,
    save_preset as save_preset,
    shipped as shipped,
)
