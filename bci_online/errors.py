"""The error that users can act on."""


class InputError(ValueError):
    """A file, stream or setting cannot be used. The message names the cause and the remedy."""


def require(condition: object, problem: str) -> None:
    if not condition:
        raise InputError(problem)
