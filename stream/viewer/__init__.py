"""The live window."""

from collections.abc import Iterable

from filters.chain import DEFAULT_CHAIN, Chain
from stream.pipeline import Report
from stream.sinks import SinkLike
from stream.sources import SourceLike
from stream.viewer.app import Viewer
from stream.viewer.player import Player
from stream.viewer.window import Window

__all__ = ["view"]


def view(
    source: SourceLike = 0,
    chain: Chain | str = DEFAULT_CHAIN,
    sinks: SinkLike | Iterable[SinkLike] = (),
    *,
    raw: SinkLike | None = None,
    start: float = 0.0,
    duration: float | None = None,
    compare: bool = False,
    loop: bool = False,
    tour: bool = False,
) -> Report:
    """Show a source until the user quits. Call it on the main thread.

    A Chain that is passed in holds the user's edits afterwards. `compare` starts with the wipe.
    """
    player = Player(source, chain, sinks, raw=raw, start=start, duration=duration)
    player.looping = loop or tour
    try:
        viewer = Viewer(player, Window(player.source.name), tour)
    except BaseException:
        player.source.close()
        raise
    if compare:
        viewer.picture.comparison = "wipe"
    with player:
        viewer.run()
    return player.wait()
