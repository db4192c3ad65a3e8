"""The daemon's limits, all well above real use. docs/protocol.md lists them."""

MAX_MESSAGE_BYTES = 2**20
MAX_STREAMS = 256
MAX_CLIENTS = 1024
MAX_BACKLOG = 16_384  # events waiting on one stream; past it the sender is slowed, and nothing is dropped
MAX_UNREAD_BYTES = 32 * 2**20  # waiting for one listener; past it the listener is dropped
MAX_WAITING_EXPORTS = 64
REQUEST_SECONDS = 120  # to answer an HTTP request, engraving included

# These keep `hello` under 1 MiB, the most that many clients accept.
HELLO_FINAL_NOTES = 1000
HELLO_BEATS = 2000
HELLO_PROVISIONAL_NOTES = 1000
