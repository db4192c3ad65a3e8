"""The daemon's memory while one stream takes a million notes; then an old note corrected, and the take reopened."""

import json
import time

import harness

from streamer import Midi

PIECE_NOTES = 1000


def timed(label: str, start: float) -> None:
    print(f"{label}: {time.perf_counter() - start:.2f} s", flush=True)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--notes", type=int, default=1_000_000)
    parser.add_argument("--pause", action="store_true", help=f"end a phrase after each {PIECE_NOTES} notes")
    args = parser.parse_args()
    pieces, now = args.notes // PIECE_NOTES, 0.0
    with harness.daemon(args.model) as (port, process), harness.client(port) as socket:
        start = time.perf_counter()
        for piece in range(pieces):
            events = [Midi(now + event.time, event.data) for event in harness.performance(PIECE_NOTES, piece % 20)]
            now = events[-1].time + (5 if args.pause else -0.9)
            harness.send_all(socket, events)
            if (piece + 1) % max(1, pieces // 10) == 0:
                resident = harness.megabytes(process, "status", "VmRSS")
                print(f"{(piece + 1) * PIECE_NOTES:9,} notes   RSS {resident:4.0f} MB", flush=True)
        socket.send('{"type": "end"}')
        last_page = json.loads(harness.fetch(port, "/streams/default/page.json"))
        assert last_page["notes"][-1]["id"] == pieces * PIECE_NOTES - 1
        timed("all notes", start)
        (take,) = json.loads(harness.fetch(port, "/takes"))
        print(f"journal: {take['bytes'] / take['note_count']:.0f} bytes a note")

        start = time.perf_counter()
        assert json.loads(harness.fetch(port, "/streams/default/page.json?number=1"))["notes"][0]["id"] == 0
        timed("the first page", start)
        start = time.perf_counter()
        socket.send('{"type": "correct", "note": 0, "tempo": "half"}')
        while json.loads(harness.receive(socket, "final"))["phrase"]:
            pass
        timed("correcting the first phrase", start)
        socket.send('{"type": "new_take"}')
        harness.receive(socket, "hello")
        start = time.perf_counter()
        socket.send(json.dumps({"type": "open_take", "id": take["id"]}))
        assert json.loads(harness.receive(socket, "hello"))["note_count"] == take["note_count"]
        timed("reopening the take", start)
        print(f"peak RSS {harness.megabytes(process, 'status', 'VmHWM'):.0f} MB")


if __name__ == "__main__":
    main()
