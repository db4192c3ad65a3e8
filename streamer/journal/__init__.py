"""Takes on disk. Each is an append-only journal of what was played, finished and corrected."""

from streamer.journal.store import Storage, default_state_dir

__all__ = ["Storage", "default_state_dir"]
