"""The one error that users' input can raise."""


class InputError(ValueError):
    """A file, message or option cannot be used. The text names the cause, on one line."""
