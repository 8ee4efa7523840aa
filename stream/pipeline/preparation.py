"""What is done to a chain before the first frame counts."""

from filters.chain import Chain
from stream.advice import AutoChain, advice_for
from stream.messages import command_line, log
from stream.sources import Source, SourceLike, open_source


def open_for(chain: Chain, source: SourceLike) -> Source:
    """A camera takes the size of the chain's dark or flat frames."""
    return open_source(source, usual_size=reference_size(chain))


def reference_size(chain: Chain) -> tuple[int, int] | None:
    """The width and height of the pictures that the chain compares frames with."""
    held = (
        each.picture(name) for each in chain if each.name != "match" for name in each.pictures()
    )
    return next((picture.shape[::-1] for picture in held if picture), None)


def resolve_auto(chain: Chain, source: Source, span: tuple[float, float]) -> None:
    if isinstance(chain, AutoChain) and chain.pending and (advice := advice_for(source, span)):
        chain.take(advice)
        choice = f"auto chose the chain {advice.chain} ({'; '.join(advice.reasons)})"
        for words in filter(None, (choice, advice.hint)):
            log.info("%s", words, extra={"is_advice": True})


def warn_of_changed_values(source: Source, chain: Chain) -> None:
    if names := list(dict.fromkeys(each.name for each in chain.changing_values())):
        log.warning(
            "%s is measured data, and its values are changed by %s; to keep them, use --chain %s",
            source.name,
            " and ".join(names),
            command_line([str(chain.keeping_values())]),
        )
