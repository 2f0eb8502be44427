"""The Python that the processes are forked from. It opens no ledger and starts no thread."""

import atexit
import fcntl
import gc
import marshal
import os
import runpy
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from importlib import import_module
from itertools import dropwhile
from pkgutil import resolve_name, walk_packages
from types import ModuleType


def build(model):
    """Pydantic would otherwise do so in every process, on a model's first use."""
    model.model_rebuild()
    for kind in model.__subclasses__():
        build(kind)


def prepare():
    gc.disable()
    for module in walk_packages(import_module("tailrace").__path__, "tailrace."):
        if module.name != "tailrace.__main__":
            import_module(module.name)
    for name in (
        "domain.events.base.Record",
        "domain.commands.base.Fields",
        "projections.report.Part",
    ):
        build(resolve_name(f"tailrace.{name}"))
    templates = import_module("tailrace.adapters.html.rendering").environment()
    for name in templates.list_templates(["html"]):
        templates.get_template(name)
    gc.freeze()
    gc.enable()


def next_launcher(listener):
    """It returns only in a child, once for each launcher."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # So that none needs waiting for.
    while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
        launcher = listener.accept()[0]
        if not os.fork():
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            listener.close()
            return launcher
        launcher.close()
    os._exit(0)


def watch(process, launcher, signals):
    """Pass signals on and the status back. A launcher that is killed takes its process along."""

    def pass_on():
        with suppress(OSError):
            while number := signals.read(1):
                os.kill(process, number[0])
        with suppress(ProcessLookupError):
            os.kill(process, signal.SIGKILL)

    threading.Thread(target=pass_on, daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])
    with suppress(OSError):
        launcher.sendall(str(status).encode())
    os._exit(0)


def become(launcher):
    """Take its streams, folder and environment. Returns its arguments."""
    *streams, folder = socket.recv_fds(launcher, 1, 64)[1]
    rest = launcher.makefile("rb")
    arguments, environment, numbers = marshal.load(rest)
    if process := os.fork():
        for stream in streams:
            os.close(stream)
        watch(process, launcher, rest)
    os.fchdir(folder)
    rest.close()
    launcher.close()
    aside = [fcntl.fcntl(stream, fcntl.F_DUPFD, max(numbers) + 1) for stream in streams]
    for stream in (*streams, folder):
        os.close(stream)
    for number, stream in zip(numbers, aside, strict=True):
        os.dup2(stream, number)
        os.close(stream)
    # Python's own remember what kind of file they were.
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    os.environ.clear()
    os.environ.update(environment)
    return arguments


def run(option):
    """Returns the exit status."""
    try:
        if option == "-m":
            runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
        else:
            exec(sys.argv[0], vars(ModuleType("__main__")))
    except SystemExit as stop:
        if not isinstance(stop.code, int | None):
            raise
        return stop.code or 0
    return 0


def main(listener, programs):
    status = 1

    @atexit.register
    def leave():
        """After the threads and all other handlers. Unloading the modules would copy each page."""
        for stream in sys.stdout, sys.stderr:
            if not stream.closed:
                stream.flush()
        os._exit(status)

    prepare()
    sys.executable = f"{programs}/python"  # A server's workers are forked too.
    os.setpriority = lambda *_: None  # At a low one, other tests would starve them.
    print("Ready", flush=True)
    words = become(next_launcher(socket.socket(fileno=int(listener))))
    option, *sys.argv = dropwhile(lambda word: word not in ("-c", "-m"), words)
    status = run(option)


main(*sys.argv[1:])
