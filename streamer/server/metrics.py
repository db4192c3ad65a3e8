"""What /metrics reports. Stream names are users' text and without number, so no label holds one."""

from prometheus_client import Counter, Gauge, Histogram, disable_created_metrics

disable_created_metrics()  # type: ignore[no-untyped-call]

NOTES = Counter("streamer_notes", "Notes announced")
FINALS = Counter("streamer_finals", "Phrases finished or parsed again")
ERRORS = Counter("streamer_errors", "Messages answered with an error")
DROPPED = Counter("streamer_dropped_clients", "Clients dropped because they stopped reading")
CLIENTS = Gauge("streamer_clients", "Open WebSocket connections")
STREAMS = Gauge("streamer_streams", "Streams in memory")
PORTS = Gauge("streamer_midi_ports", "MIDI ports being listened to")
NOTE_LATENCY = Histogram(
    "streamer_note_latency_seconds",
    "From a note's arrival to its announcement",
    buckets=(0.0005, 0.001, 0.0015, 0.0025, 0.005, 0.01, 0.02, 0.05, 0.25, 1),
)
EXPORT_SECONDS = Histogram("streamer_export_seconds", "From a request for a score to its answer")
