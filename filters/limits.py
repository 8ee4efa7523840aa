"""Ceilings on input, checked before memory is allocated."""

from filters.errors import LivelensError

MAX_SIDE = 16_384
MAX_PIXELS = 2**27
MAX_HISTORY_BYTES = 2 * 2**30
MAX_CHAIN_LENGTH = 64


def check_size(width: int, height: int, what: str = "the picture") -> None:
    if min(width, height) < 1:
        raise LivelensError(f"{what} has no pixels ({width}x{height})", "check its source")
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise LivelensError(
            f"{what} is {width}x{height}, past the limit of {MAX_SIDE} pixels a side and "
            f"{MAX_PIXELS // 10**6} megapixels",
            "use a smaller size",
        )
