"""Stands for a forked process: it hands over its streams and signals, and ends as that one does."""

import marshal
import os
import signal
import socket
import sys

open_files = [n for n in map(int, os.listdir("/dev/fd")) if os.path.exists(f"/dev/fd/{n}")]  # noqa: PTH110, PTH208
origin = socket.socket(socket.AF_UNIX)
origin.connect(sys.argv[1])
socket.send_fds(origin, [b"."], [*open_files, os.open(".", os.O_RDONLY)])
origin.sendall(marshal.dumps((sys.argv[2:], dict(os.environ), open_files)))
for number in signal.SIGINT, signal.SIGTERM:
    signal.signal(number, lambda number, _: origin.send(bytes([number])))
status = int(origin.recv(16))
if status < 0:
    if status != -signal.SIGKILL:
        signal.signal(-status, signal.SIG_DFL)
    os.kill(os.getpid(), -status)
os._exit(status)
