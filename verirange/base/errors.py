"""The two errors that verirange raises."""


class InputError(ValueError):
    """A file, problem or argument cannot be used. The message gives the cause and the place."""


class InvalidCertificate(Exception):
    """A certificate does not prove its claim. The message gives the step and what failed there."""
