"""The `streamer` command, except that the wall clock ends no phrase on a stream whose name begins with "still".

However slowly a test then runs, its phrases end only by `end` or by the times of its own messages.
"""

import sys

from streamer.cli import main
from streamer.cli.engine import hold_blas_to_one_thread


def unless_still(owner, timer, name_of):
    fire = getattr(owner, timer)
    setattr(owner, timer, lambda self, *more: None if name_of(self).startswith("still") else fire(self, *more))


if __name__ == "__main__":
    hold_blas_to_one_thread()
    from streamer.server.streams.audio_source import AudioSource
    from streamer.server.streams.stream import Stream

    unless_still(Stream, "_tick", lambda stream: stream.name)
    unless_still(AudioSource, "_on_stall", lambda audio: audio._stream.name)
    sys.exit(main())
