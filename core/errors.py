"""The exceptions that smoulder raises on purpose."""


class SmoulderError(Exception):
    """Base of smoulder's errors. The message gives the value, the cause and the remedy."""


class InputError(SmoulderError, ValueError):
    """An argument or a file is not valid. The command line exits with status 2."""


class LimitError(InputError):
    """A valid request is past a stated limit on size. The command line exits with status 2."""


class ToleranceError(SmoulderError, ArithmeticError):
    """A method missed its tolerance, so it gives no number. The command line exits with 1."""
