"""Messages between pyrlt and its R worker. Both ends are ours, and the pipes are private."""

import pickle
from typing import IO, Any

# Whatever the worker's interpreter prints before this line is not a message.
GREETING = b"\npyrlt R worker\n"


def send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe, protocol=pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """The next message, or None once the other end has gone."""
    try:
        return pickle.load(pipe)
    except (EOFError, OSError, ValueError, pickle.UnpicklingError):
        return None
