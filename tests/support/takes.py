"""Takes driven without a daemon."""

from streamer.journal.take import Take
from streamer.options import Options
from streamer.transcriber.setup import Setup


def open_take(store, id=None, stream="piano", model=None, **options):
    return Take(store, stream, Setup(model, Options(**options)), id)


def feed(take, events):
    return [output for event in events for output in [*take.feed(event), *take.collect()]]


def recorded(store, events, stream="piano"):
    """The id of a closed take of these events."""
    take = open_take(store, stream=stream)
    feed(take, events)
    take.writer.close()
    return take.writer.take
