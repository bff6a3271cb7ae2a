"""The one exception and the one warning that users are meant to see."""


class InputError(ValueError):
    """Bad input or a refused job. The message is one line that names the cause."""


class Caution(UserWarning):
    """The job is done as asked, but that may not be what was meant. The message is one line."""
