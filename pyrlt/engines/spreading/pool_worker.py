"""A process of the pool, run as `python -m pyrlt.engines.spreading.pool_worker`."""

import contextlib
import os
import signal
import sys
from typing import NoReturn

from pyrlt.engines import wire
from pyrlt.engines.spreading.kept_r import kept
from pyrlt.engines.spreading.task import perform


def main() -> None:
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    inbox, replies = wire.serve(when_orphaned=_leave)
    try:
        with contextlib.suppress(BrokenPipeError):
            while True:
                wire.send(replies, perform(*inbox.get()))
    finally:
        _leave()


def _leave() -> NoReturn:
    try:
        kept.end()
    finally:
        os._exit(128 + signal.SIGTERM)


if __name__ == "__main__":
    main()
