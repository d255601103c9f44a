"""The vectors and lists in a file that R saved, in the format that "R Internals" gives under Serialization Formats.

The libraries for this format lose their place in a function or a fitted model, which a workspace often holds.
"""

import io
from typing import Any, NamedTuple

import numpy as np

from pyrlt.reading import limits

# R's numbers for its types.
SYMBOL, PAIR, _ENVIRONMENT, TEXT, LOGICAL, INTEGER, REAL, _COMPLEX = 1, 2, 4, 9, 10, 13, 14, 15
TEXTS, LIST, _EXPRESSIONS, _BYTE_CODE, _POINTER, _WEAK_POINTER = 16, 19, 20, 21, 22, 23
_COMPACT, _SEEN_CALL, _NEW_CALL, NULL, _SEEN = 238, 243, 244, 254, 255
_CHAINS = (PAIR, 3, 5, 6, 17)  # also functions, promises, calls and `...`
_BYTES = (7, 8, 24)  # the names of primitives, and raw vectors
_PACKAGES = (247, 248, 249)
_EMPTY = (25, 241, 242, 250, 251, 252, 253, NULL)  # an S4 object, R's own environments, missing values and NULL
_CALLS = {PAIR: 1, 6: 1, 239: 2, 240: 2}  # in byte code, and how many objects begin each
HAS_ATTRIBUTES, HAS_NAME, _LATIN_1 = 1 << 9, 1 << 10, 1 << 14


class RObject(NamedTuple):
    value: Any  # an array for a vector, a list of objects, the text of a string or symbol, or else None
    attributes: dict[str, "RObject"]
    kind: int | None = None

    @property
    def is_null(self) -> bool:
        return self.kind == NULL

    @property
    def is_logical(self) -> bool:
        return self.kind == LOGICAL

    def attribute(self, name: str) -> list[Any]:
        return list(self.attributes[name].value) if name in self.attributes else []


class RReader:
    """Reads an unpacked file from its start. It steps over code and environments."""

    def __init__(self, name: str, content: bytes, encoding: str | None) -> None:
        self._name, self._stream, self._size = name, io.BytesIO(content), len(content)
        self._seen: list[RObject] = []
        if not content.startswith((b"X\n", b"RDX2\nX\n", b"RDX3\nX\n")):
            raise ValueError("it is not in the binary format that saveRDS() and save() write by default")
        self._take(content.index(b"X\n") + 2)
        version, _, _ = self._number(), self._number(), self._number()
        stated = self._take(self._number()).decode() if version > 2 else "utf-8"
        self._encoding = encoding or stated

    def read(self, flags: int | None = None) -> RObject:
        """Returns the next object."""
        flags = self._number() if flags is None else flags
        kind, value = flags & 255, None
        if kind == _SEEN:
            return self._seen[(flags >> 8 or self._number()) - 1]
        if kind in _CHAINS:
            return self._chain(flags)
        if kind == _COMPACT:
            return RObject(self._expanded(self.read().value[0].value, self.read().value), self._attributes())
        if kind == SYMBOL:
            self._seen.append(self.read())
            return self._seen[-1]
        if kind in (_ENVIRONMENT, _POINTER, _WEAK_POINTER, *_PACKAGES):
            self._seen.append(RObject(None, {}))
            if kind == _ENVIRONMENT or kind in _PACKAGES:
                self._number()
            self._several(self._number() if kind in _PACKAGES else {_ENVIRONMENT: 4, _POINTER: 2}.get(kind, 0))
        elif kind == _BYTE_CODE:
            self._number()
            self._skip_code(kind)
        elif kind not in _EMPTY:
            value = self._vector(flags, self._number())
        return RObject(value, self._attributes() if flags & HAS_ATTRIBUTES else {}, kind)

    def _vector(self, flags: int, length: int) -> Any:
        kind = flags & 255
        if kind == TEXT:
            return None if length == -1 else self._decoded(self._take(length), flags)
        if kind == TEXTS:
            return np.array([self.read().value for _ in range(length)], dtype=object)
        if kind in (LIST, _EXPRESSIONS):
            return self._several(length)
        if kind == REAL:
            return np.frombuffer(self._take(8 * length), ">f8").astype(float)
        if kind in (INTEGER, LOGICAL):
            whole = np.frombuffer(self._take(4 * length), ">i4")
            # A logical is text, since read.csv makes FALSE of a column that is all F.
            values = whole if kind == INTEGER else np.where(whole, "TRUE", "FALSE")
            return np.where(whole == -(2**31), np.nan if kind == INTEGER else np.array(None), values)
        if kind not in (_COMPLEX, *_BYTES):
            raise ValueError(f"it holds an object of the unknown type {kind}")
        self._take(16 * length if kind == _COMPLEX else length)
        return None

    def _chain(self, flags: int) -> RObject:
        """Returns a pairlist, such as a workspace or an object's attributes, as a list with names."""
        is_list, names, members = flags & 255 == PAIR, [], []
        while flags & 255 in _CHAINS:
            self._several(1 if flags & HAS_ATTRIBUTES else 0)
            names.append(self.read().value if flags & HAS_NAME else None)
            members.append(self.read())
            flags = self._number()
        self.read(flags)
        return RObject(members if is_list else None, {"names": RObject(names, {})})

    def _expanded(self, form: str, state: Any) -> Any:
        """Returns a vector that R stores in short, such as 1:n, or numbers that as.character() has yet to convert."""
        if form in ("compact_intseq", "compact_realseq"):
            length, start, step = state
            self._size += 8 * max(length, 0)
            limits.check(self._name, self._size, limits.RDS_BYTES, "bytes when unpacked")
            return start + step * np.arange(length)
        if form == "deferred_string":
            return np.array([None if np.isnan(number) else f"{number:.15g}" for number in state[0].value], dtype=object)
        if not form.startswith("wrap_"):
            raise ValueError(f"it holds a vector in the unknown form {form}")
        return state[0].value

    def _skip_code(self, kind: int) -> None:
        if kind in (_SEEN_CALL, _NEW_CALL):
            self._number()
            parts = int(kind == _NEW_CALL)
        else:
            self._several(_CALLS.get(kind, 1))
            parts = self._number() if kind == _BYTE_CODE else 2 if kind in _CALLS else 0
        for _ in range(parts):
            self._skip_code(self._number())

    def _attributes(self) -> dict[str, RObject]:
        pairs = self.read()
        return dict(zip(pairs.attribute("names"), pairs.value or [], strict=True))

    def _decoded(self, text: bytes, flags: int) -> str:
        for encoding in ("windows-1252" if flags & _LATIN_1 else "utf-8", self._encoding):
            try:
                return text.decode(encoding)
            except UnicodeDecodeError:
                continue
        raise ValueError("its text is not UTF-8: name the encoding in input.encoding")

    def _several(self, count: int) -> list[RObject]:
        return [self.read() for _ in range(count)]

    def _number(self) -> int:
        return int.from_bytes(self._take(4), signed=True)

    def _take(self, size: int) -> bytes:
        if len(taken := self._stream.read(size)) != size:
            raise ValueError("it ends too soon")
        return taken
