"""An engine that does not repeat a small call, so that a model can be carried further without being fitted again."""

import hashlib
import pickle
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyrlt.engines.engine import Call, Engine
from pyrlt.engines.identity import Identities
from pyrlt.methods.arrays import Arrays

MOST_CELLS = 200_000  # of a call's inputs; hundreds of regions are not worth the memory


class RememberingEngine(Engine):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._outputs: dict[bytes, Arrays] = {}

    def compute(self, call: Call) -> Arrays:
        return self._engine.compute(call)

    def unchecked(self, routines: Collection[str] = ()) -> Engine:
        engine = self._engine.unchecked(routines)
        return self if engine is self._engine else engine

    def run(
        self, name: str, series: Sequence[str], identities: Identities | None = None, /, **arguments: ArrayLike
    ) -> Arrays:
        arrays = {key: np.asarray(values) for key, values in arguments.items()}
        if sum(values.size for values in arrays.values()) > MOST_CELLS:
            return self._engine.run(name, series, identities, **arguments)
        labels = [np.asarray(values).tolist() for values in (identities or {}).values()]
        content = [(key, values.shape, values.tobytes()) for key, values in arrays.items()]
        key = hashlib.sha256(repr((name, series, labels)).encode() + pickle.dumps(content)).digest()
        if key not in self._outputs:
            self._outputs[key] = self._engine.run(name, series, identities, **arguments)
        return {output: values.copy() for output, values in self._outputs[key].items()}
