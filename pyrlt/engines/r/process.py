"""The life of the worker process, seen from outside: whatever R does there ends as an REngineError here."""

import contextlib
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import IO, Any

from pyrlt.engines.r import wire
from pyrlt.engines.r.home import find_r, worker_environment
from pyrlt.errors import REngineError


def scratch_folder() -> Path:
    """Makes a temporary folder with no space in its path, since R refuses to start in any other."""
    spaced = " " in tempfile.gettempdir() and os.access("/tmp", os.W_OK)
    return Path(tempfile.mkdtemp(prefix="pyrlt-r-", dir="/tmp" if spaced else None))


def kill_group(process: subprocess.Popen[bytes]) -> None:
    """Ends a process that has a session of its own, with everything that it started."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()


class RProcess:
    def __init__(self) -> None:
        self.home = find_r()
        try:
            self._scratch = scratch_folder()
            self._log = self._scratch / "console.log"
            self._process = self._start()
        except OSError as error:
            raise REngineError(
                f"R could not be started: {error.strerror or error}. "
                "Check the free memory, and the free space in the temporary folder (TMPDIR)."
            ) from None
        self._requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # Both pipes have a thread, so that a worker that stops reading or writing cannot block the caller.
        for pump, pipe in ((self._write, self._process.stdin), (self._read, self._process.stdout)):
            threading.Thread(target=pump, args=(pipe,), daemon=True).start()
        self._sent = time.monotonic()

    def _start(self) -> subprocess.Popen[bytes]:
        try:
            with self._log.open("wb") as log:
                return subprocess.Popen(
                    [sys.executable, "-P", "-m", "pyrlt.engines.r.worker", str(self._scratch)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    env=worker_environment(self.home, self._scratch),
                    start_new_session=True,  # so that it can be ended with everything it started
                )
        except BaseException:
            shutil.rmtree(self._scratch, ignore_errors=True)
            raise

    def send(self, *request: Any) -> None:
        self._sent = time.monotonic()
        self._requests.put(request)

    def receive(self, doing: str, timeout: float) -> dict[str, Any]:
        """The reply to the last request. `doing` completes a sentence such as 'R stopped ...'."""
        try:
            reply = self._next_reply(self._sent + timeout)
        except queue.Empty:
            self.close()
            raise REngineError(
                f"R did not finish {doing} within the time limit of {timeout:g} seconds, and was stopped. "
                "If it only needs longer, raise the setting r.timeout."
            ) from None
        if reply is None:
            message = f"R stopped {doing}: {self._cause_of_death()}"
            self.close()
            raise REngineError(message)
        if reply["error"]:
            problem = reply["error"].strip()
            if "there is no package called" in problem:
                problem += f". Install it for the R in {self.home}, or name its library in R_LIBS."
            raise REngineError(f"R failed {doing}: {problem}")
        return dict(reply)

    def close(self) -> None:
        if self._process.returncode is None or self._scratch.exists():
            kill_group(self._process)
            self._requests.put(None)
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _next_reply(self, deadline: float) -> Any:
        # A process that R started may hold the pipe open after the worker has died, so the pipe alone cannot tell.
        while True:
            ended = self._process.poll() is not None
            try:
                return self._replies.get(timeout=0.2)
            except queue.Empty:
                if ended:
                    return None
                if time.monotonic() > deadline:
                    raise

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while (request := self._requests.get()) is not None:
                wire.send(pipe, request)

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            wire.await_greeting(pipe)
            while (reply := wire.receive(pipe)) is not None:
                self._replies.put(reply)
        self._replies.put(None)

    def _cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=5)
        code = self._process.returncode or 0
        lines = [line.strip() for line in self._log.read_bytes()[-2000:].decode(errors="replace").splitlines()]
        last = f" Its last words: {[*filter(None, lines)][-1][:300]}" if any(lines) else ""
        if code == -9:
            return f"its process was killed, by someone or for lack of memory.{last}"
        if code < 0:
            return f"its process was ended by signal {-code} ({signal.strsignal(-code)}).{last}"
        if code == 0:
            return "it quit. A script must not call q()."
        return f"its process ended with status {code}. A script must not call q(); `pyrlt doctor` tests R itself.{last}"
