"""How the commands report bad input."""

BAD_INPUT = 2
INTERRUPTED, PIPE_CLOSED = 130, 141  # as the shell reports SIGINT and SIGPIPE


def error_line(error: object) -> str:
    return f"streamer: {printable(error)}"


def printable(text: object) -> str:
    """One line, whatever a file's name holds."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))
