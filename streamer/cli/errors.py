"""How the commands report bad input."""

BAD_INPUT = 2


def error_line(error: object) -> str:
    """One line, whatever a file's name holds."""
    return "streamer: " + "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(error))
