"""Gathers the commands, and turns whatever goes wrong into one line and a status."""

import gc
import os
import signal
import sys
from typing import Any

import typer
from typer.core import TyperArgument, TyperCommand

from stream.cli import live, lookup, offline
from stream.cli.console import say, show_messages
from stream.cli.options import with_optional_values
from stream.messages import redact_address, version
from stream.tuning import tune_process


class _PlainCommand(TyperCommand):
    """Its help names each argument as the manual does, with no Python type."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(name for name, _ in self._arguments())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        options = (each for each in self.get_params(ctx) if not isinstance(each, TyperArgument))
        rows = list(filter(None, (each.get_help_record(ctx) for each in options)))
        for title, listed in ("Arguments", self._arguments()), ("Options", rows):
            if listed:
                with formatter.section(title):
                    formatter.write_dl(listed)

    def _arguments(self) -> list[tuple[str, str]]:
        return [
            (x.metavar or "", x.help or "") for x in self.params if isinstance(x, TyperArgument)
        ]


app = typer.Typer(
    help="Real-time enhancement for webcams, microscopes and video files. Try 'livelens demo'.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    live.demo,
    live.view,
    live.record,
    offline.process,
    live.calibrate,
    lookup.filters,
    lookup.cameras,
    lookup.info,
    lookup.models,
    offline.compile,
):
    app.command(cls=_PlainCommand)(_command)

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130


@app.callback(invoke_without_command=True)
def _overall(
    context: typer.Context, show: bool = typer.Option(False, "--version", help="Show the version.")
) -> None:
    if show or not context.invoked_subcommand:
        print(f"livelens {version()}" if show else context.get_help())
        raise typer.Exit(0 if show else WRONG_CALL)


def _explain(error: Exception) -> tuple[str, int]:
    if hasattr(error, "format_message"):  # From the parsing of arguments.
        words = error.format_message().rstrip(".")
        for address in (each for each in sys.argv if "://" in each):  # It may hold spaces.
            words = words.replace(address, redact_address(address))
        return f"{words}; see --help", WRONG_CALL
    if isinstance(error, ImportError) and ".so" in str(error):
        missing = str(error).partition(":")[0]
        return f"OpenCV needs {missing}; on Debian or Ubuntu, install libgl1 libglib2.0-0", FAILED
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller picture or a shorter history", FAILED
    if isinstance(error, ImportError):
        return f"{error}; install livelens again", FAILED
    from filters.errors import LivelensError, UsageError
    from stream.storage.owner import ReaderLeft

    if isinstance(error, ReaderLeft):
        return "", 0
    if isinstance(error, LivelensError):
        return str(error), WRONG_CALL if isinstance(error, UsageError) else FAILED
    return f"{type(error).__name__}: {error}; set LIVELENS_DEBUG=1 to see where", FAILED


def run_command() -> int:
    """The one in `sys.argv`. Returns its status."""
    show_messages()
    try:
        arguments = with_optional_values(sys.argv[1:])
        status = app(arguments, prog_name="livelens", standalone_mode=False)
        print(end="", flush=True)  # With no terminal there is no stream, which print allows for.
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except BrokenPipeError:
        return 0
    except Exception as error:
        if os.environ.get("LIVELENS_DEBUG"):
            raise
        message, status = _explain(error)
        if message:
            say(f"error: {message}")
    return status or 0


def main() -> None:
    tune_process()
    # A script's background job inherits an ignored SIGINT, yet must be able to end a recording.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    status = run_command()
    gc.freeze()
    sys.exit(status)
