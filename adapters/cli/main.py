"""`tailrace VERB`, and the exit status of each kind of failure."""

import os
import re
import signal
import sys
from itertools import pairwise

import typer

from tailrace.adapters.cli import (
    approving,
    demo,
    documents,
    evidence,
    proving,
    queries,
    serving,
    streams,
    treasury,
    writing,
)
from tailrace.adapters.cli.common import Verb, query, tell
from tailrace.domain.values.errors import Damaged, Malformed, Refused, StoreUnavailable

MOST_PROBLEMS_SHOWN = 1000

_PANELS: dict[str, tuple[Verb, ...]] = {
    "Start": (demo.demo,),
    "Book": (writing.apply, writing.book, writing.import_, writing.commands),
    "With a second person": approving.VERBS,
    "The bank": treasury.VERBS,
    "Documents": (documents.report, documents.template, documents.schema),
    "Read": queries.READING,
    "Ask before it happens": queries.ASKING,
    "Prove": (evidence.verify, *proving.VERBS, evidence.export, evidence.restore),
    "Operate": (
        evidence.init,
        evidence.rebuild,
        evidence.fork,
        serving.serve,
        serving.token,
        query(serving.access),
    ),
}


def _name(verb: Verb) -> str:
    return verb.__name__.strip("_").replace("_", "-")


def _about() -> None:
    """Works out who pays when a member of a clearing house fails, and keeps the record of it.

    `tailrace demo` shows how. `tailrace --version` prints the version.
    """


def application(only: str | None = None) -> typer.Typer:
    """Building a verb's options takes time, so a known verb is built alone."""
    app = typer.Typer(
        callback=_about,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    verbs = {_name(verb): (verb, panel) for panel, some in _PANELS.items() for verb in some}
    for name, (verb, panel) in verbs.items():
        if name == only or only not in verbs:
            app.command(name, rich_help_panel=panel)(verb)
    return app


def _refuse_stray_urls(arguments: list[str]) -> None:
    """Taken for a file or an extra argument, a URL would be quoted back with its password."""
    stray = [
        word
        for before, word in pairwise(["", *arguments])
        if re.match(r"(--(?!ledger=)[\w-]+=)?postgres(ql)?:", word) and before != "--ledger"
    ]
    # The target of `fork` may be one. After another target it is one too many.
    is_fork = arguments[:1] == ["fork"] and not any(
        not word.startswith("-") and word not in stray and not before.startswith("--")
        for before, word in pairwise(arguments)
    )
    if len(stray) > is_fork:
        raise Malformed("a database's URL is given with --ledger, after the verb")


def run(arguments: list[str]) -> int:
    try:
        if arguments == ["--version"]:
            from importlib.metadata import version

            print(f"tailrace {version('tailrace')}")
            return 0
        _refuse_stray_urls(arguments)
        application(arguments[0] if arguments else None)(arguments, prog_name="tailrace")
    except SystemExit as stop:
        if stop.code == 130:
            tell("Interrupted. A file is booked whole or not at all; `tailrace log` shows which.")
        return stop.code if isinstance(stop.code, int) else 0
    except Refused as error:
        tell(f"Refused: {error}")
        return 1
    except Damaged as error:
        tell(f"The record fails its checks at {error}")
        return 1
    except Malformed as error:
        count = len(error.problems)
        tell(f"Error: {error}" if count == 1 else f"Error: {count} problems in the input:")
        for problem in error.problems[:MOST_PROBLEMS_SHOWN] if count > 1 else []:
            tell(f"  {problem}")
        return 2
    except (StoreUnavailable, OSError) as error:
        tell(f"Error: {error}")
        return 3
    return 0


def main() -> None:
    streams.prepare()
    # Child processes must import nothing from the user's folder, and tidy up in silence.
    os.environ |= {"PYTHONSAFEPATH": "1", "PYTHONWARNINGS": "ignore:resource_tracker"}
    # As for Ctrl-C, scratch files are then removed and child processes ended.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    status = 0
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except OSError as error:
        if status == 0:
            tell(f"Error: cannot write the output: {error.strerror}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = status or 3
    except Exception as error:
        if os.environ.get("TAILRACE_DEBUG"):
            raise
        tell(f"Internal error: {error!r}. Set TAILRACE_DEBUG=1 for the details.")
        status = 70
    sys.exit(status)
