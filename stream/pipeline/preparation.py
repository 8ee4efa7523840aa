"""What is done to a chain before the first frame counts."""

from filters.chain import Chain
from filters.errors import Message
from stream.advice import AutoChain, advice_for
from stream.messages import command_line, log
from stream.sources import Source, SourceLike, open_source


def open_for(chain: Chain, source: SourceLike) -> Source:
    """A camera takes the size of the chain's dark or flat frames."""
    return open_source(source, usual_size=reference_size(chain))


def reference_size(chain: Chain) -> tuple[int, int] | None:
    """The width and height of the pictures that the chain compares frames with."""
    held = (
        each.picture(name)
        for each in chain
        if each.name not in ("match", "backdrop")
        for name in each.pictures()
    )
    return next((picture.shape[::-1] for picture in held if picture), None)


def check_ready(chain: Chain) -> None:
    for each in filter(chain.runs, chain):
        each.check_ready()


def resolve_auto(chain: Chain, source: Source, span: tuple[float, float]) -> None:
    if isinstance(chain, AutoChain) and chain.pending and (advice := advice_for(source, span)):
        chain.take(advice)
        log.info("%s", advice.choice)
        if advice.lacks_models:
            log.info("%s", advice.hint)


def changed_values(chain: Chain, subject: str = "") -> Message | None:
    """The warning for measured data, if there is one. With no `subject`, it is for the window,
    where filters go by their titles."""
    changing = chain.changing_values()
    names = dict.fromkeys(x.name if subject else f"“{x.plain_name()}”" for x in changing)
    if not names:
        return None
    culprits = " and ".join(names)
    cause = f"{subject or 'this'} is measured data, and its values are changed by {culprits}"
    hint = f"to keep them, use --chain {command_line([str(chain.keeping_values())])}"
    return Message(cause, hint=hint)
