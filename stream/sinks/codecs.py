"""Which codecs go in which containers, and how each is set up."""

from dataclasses import dataclass

from filters.errors import UsageError, suggest

DEFAULT_QUALITY = 70


@dataclass(frozen=True)
class Container:
    muxer: str
    codecs: tuple[str, ...]
    """The first is the default."""


CONTAINERS = {
    ".mp4": Container("mp4", ("h264", "hevc", "vp9")),
    ".m4v": Container("mp4", ("h264", "hevc")),
    ".mov": Container("mov", ("h264", "hevc")),
    ".mkv": Container("matroska", ("ffv1", "h264", "hevc", "vp9")),
    ".webm": Container("webm", ("vp9",)),
}
ENCODERS = {"h264": "libx264", "hevc": "libx265", "vp9": "libvpx-vp9", "ffv1": "ffv1"}


def check_codec(suffix: str, codec: str | None) -> None:
    allowed = CONTAINERS[suffix].codecs if suffix in CONTAINERS else ()
    if codec and codec not in allowed:
        cause = f"a {suffix} file cannot hold the codec '{codec}'"
        if allowed:
            raise UsageError(cause, suggest(codec, allowed))
        raise UsageError(cause, hint="leave out --codec")


def encoder_options(codec: str, quality: int, live: bool) -> dict[str, str]:
    """Live encoders hold no frames back, which a crash would lose."""
    crf = 45 - 0.37 * quality
    speed = {"preset": "ultrafast", "tune": "zerolatency"} if live else {"preset": "veryfast"}
    if codec == "h264":
        return {"crf": f"{crf:.1f}", **speed}
    if codec == "hevc":
        return {"crf": f"{crf + 1:.1f}", "x265-params": "log-level=none", **speed}
    if codec == "vp9":
        speed = (
            {"deadline": "realtime", "cpu-used": "8", "lag-in-frames": "0"}
            if live
            else {"cpu-used": "5"}
        )
        return {"crf": str(round(1.4 * crf)), "b": "0", "row-mt": "1", **speed}
    return {"g": "1", "slicecrc": "1"}


def live_ceiling(pixels_per_second: float) -> dict[str, str]:
    """Only noise needs more bits than this, and coding it takes time from the filters."""
    most = max(20 * 10**6, int(min(pixels_per_second / 3, 10**9)))
    return {"maxrate": str(most), "bufsize": str(most // 2)}


def muxer_options(muxer: str, live: bool) -> dict[str, str]:
    if not live:
        return {}
    prompt = {"flush_packets": "1", "max_interleave_delta": "200000"}
    if muxer not in ("mp4", "mov"):
        # A checksum would not let the tag be corrected at the end.
        return prompt | {"cluster_time_limit": "30", "write_crc32": "0"}
    # Self-contained fragments, turned into an ordinary file by a clean close.
    return prompt | {"movflags": "hybrid_fragmented", "frag_duration": "30000"}
