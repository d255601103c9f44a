"""pyrlt check."""


def check() -> None:
    raise NotImplementedError
