"""What /metrics reports. Stream names are users' text and without number, so no label holds one."""

from prometheus_client import Counter, Gauge, Histogram, disable_created_metrics

disable_created_metrics()  # type: ignore[no-untyped-call]

NOTES = Counter("streamer_notes", "Notes announced")
FINALS = Counter("streamer_finals", "Phrases finished or parsed again")
ERRORS = Counter("streamer_errors", "Messages answered with an error")
IGNORED = Counter("streamer_ignored_messages", "MIDI messages that neither start nor end a sound, such as clock")
DROPPED = Counter("streamer_dropped_clients", "Clients dropped because they stopped reading")
REFUSALS = Counter("streamer_refusals", "Refusals because a limit was reached", ["limit"])
MIC_OVERFLOWS = Counter("streamer_microphone_overflows", "Times that the microphone's samples were lost")
AUDIO_SECONDS = Counter("streamer_audio_seconds", "Sound heard")
CLIENTS = Gauge("streamer_clients", "Open WebSocket connections")
STREAMS = Gauge("streamer_streams", "Streams in memory")
BACKLOG = Gauge("streamer_backlog", "Events waiting on the stream that is furthest behind")
PORTS = Gauge("streamer_midi_ports", "MIDI ports being listened to")
DISK_BYTES = Gauge("streamer_disk_bytes", "The size of all takes")
DISK_LIMIT_BYTES = Gauge("streamer_disk_limit_bytes", "The limit on the size of all takes")
UNSAVED = Gauge("streamer_unsaved_streams", "Streams whose journal cannot be written")
_SECONDS = 0.0005, 0.001, 0.0015, 0.0025, 0.005, 0.01, 0.02, 0.05, 0.25, 1
NOTE_LATENCY = Histogram("streamer_note_latency_seconds", "From a note's arrival to its announcement", buckets=_SECONDS)
LIVE_LATENCY = Histogram(
    "streamer_live_latency_seconds", "The same, without notes that came faster than real time", buckets=_SECONDS
)
PHRASE_SECONDS = Histogram("streamer_phrase_seconds", "From handing over a phrase for its parse to having it written")
KERNELS = Histogram("streamer_kernels", "Kernels that survive a note", buckets=(1, 3, 10, 30, 50, 100, 200, 400, 1000))
EXPORT_SECONDS = Histogram("streamer_export_seconds", "From a request for a score to its answer")

for _limit in ("clients", "streams", "rate", "backlog", "size", "uploads", "exports"):
    REFUSALS.labels(_limit)
