"""The process that embeds R, run as `python -m pyrlt.engines.r.worker`. The R side is worker.R and loader.R."""

import os
import shutil
import signal
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pyrlt.engines.r import wire


def main() -> None:
    inbox, replies = wire.serve(when_orphaned=lambda: _leave(sys.argv[1]))
    session = Session()
    while True:
        action, *arguments = inbox.get()
        began = time.process_time()
        reply = getattr(session, action)(*arguments)
        try:
            wire.send(replies, reply | {"seconds": time.process_time() - began})
        except BrokenPipeError:
            _leave(sys.argv[1])


def _leave(scratch: str) -> None:
    shutil.rmtree(scratch, ignore_errors=True)
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


class Session:
    def __init__(self) -> None:
        warnings.simplefilter("ignore")  # those of rpy2 would pass for R's last words
        from rpy2 import rinterface
        from rpy2.rinterface_lib import embedded

        embedded.set_initoptions(("pyrlt", "--vanilla", "--quiet"))
        rinterface.initr(interactive=False)
        self._r = rinterface
        self._worker = rinterface.baseenv["new.env"]()
        for script in ("loader.R", "worker.R"):
            rinterface.baseenv["sys.source"](str(Path(__file__).with_name(script)), self._worker)

    def load(self, ours: list[bytes], theirs: list[bytes]) -> dict[str, Any]:
        paths = (self._r.StrSexpVector([os.fsdecode(path) for path in files]) for files in (ours, theirs))
        return self._reply(self._worker["load_routines"](*paths))

    def call(self, name: str, arguments: dict[str, Any], identities: dict[str, Any], outputs: list[str]) -> Any:
        lists = (self._list(arguments), self._list(identities))
        return self._reply(self._worker["run_routine"](name, *lists, self._r.StrSexpVector(outputs)))

    def call_own(self, name: str, arguments: dict[str, Any], outputs: list[str]) -> Any:
        return self._reply(self._worker["run_own"](name, self._list(arguments), self._r.StrSexpVector(outputs)))

    def parameters(self, name: str) -> Any:
        return self._reply(self._worker["parameters_of"](name))

    def packages(self, names: list[str]) -> dict[str, Any]:
        return self._reply(self._worker["installed_versions"](self._r.StrSexpVector(names)))

    def _list(self, values: dict[str, Any]) -> Any:
        return self._r.baseenv["list"](**{key: self._to_r(value) for key, value in values.items()})

    def _to_r(self, value: Any) -> Any:
        array = np.atleast_1d(value)
        if array.dtype.kind in "OU":
            return self._r.StrSexpVector([self._r.NA_Character if text is None else text for text in array.tolist()])
        if array.dtype == bool:
            return self._r.BoolSexpVector(array.tolist())
        if not array.size:
            return self._r.FloatSexpVector([])
        flat = np.ascontiguousarray(array.ravel(order="F"), float)
        vector = self._r.FloatSexpVector.from_memoryview(memoryview(flat))
        if array.ndim > 1:
            vector.do_slot_assign("dim", self._r.IntSexpVector(array.shape))
        return vector

    def _reply(self, result: Any) -> dict[str, Any]:
        error, warned, packages, versions, names, values, shapes, files, files_as_named = result
        outputs = {}
        for name, value, shape in zip(names, values, shapes, strict=True):
            # Not value.memoryview(): rpy2 drops a reference to None in it, which in the end aborts Python 3.11.
            flat = np.array(value, dtype=float) if len(value) else np.empty(0)
            flat[np.isnan(flat)] = np.nan  # R's NA is a signalling NaN, which NumPy would warn of
            outputs[name] = np.ascontiguousarray(flat.reshape([int(size) for size in shape], order="F"))
        return {
            "error": "".join(error),
            "warnings": list(warned),
            "sourced": dict(zip(map(os.fsencode, files), files_as_named, strict=True)),
            "versions": dict(zip(packages, versions, strict=True)),
            "outputs": outputs,
        }


if __name__ == "__main__":
    main()
