"""From sending a note to receiving its `note` over loopback, beside a bare WebSocket echo and while engraving."""

import threading
import time

import harness

ECHO = """
import asyncio, sys
from websockets.asyncio.server import serve

async def echo(socket):
    async for message in socket:
        await socket.send(message)

async def main():
    server = await serve(echo, "127.0.0.1", 0, compression=None)
    print("127.0.0.1:%d Ready" % server.sockets[0].getsockname()[1], file=sys.stderr, flush=True)
    await server.serve_forever()

asyncio.run(main())
"""


def round_trips(port: int, notes: int, answer: str) -> list[float]:
    """In real time, as input that is faster waits for the judge."""
    seconds, zero = [], time.perf_counter()
    with harness.client(port) as socket:
        for event in harness.performance(notes):
            text = harness.message(event)
            time.sleep(max(0, zero + event.time - time.perf_counter()))
            start = time.perf_counter()
            socket.send(text)
            if harness.is_note(event):
                harness.receive(socket, answer)
                seconds.append(time.perf_counter() - start)
            elif answer == "midi":
                harness.receive(socket, answer)
    return seconds


def engrave_until(done: threading.Event, port: int) -> None:
    """Ask for the end of the score four times a second, as a page would."""
    while not done.wait(0.25):
        harness.fetch(port, "/streams/default/score.svg?last=100")


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--notes", type=int, default=300)
    args = parser.parse_args()
    with harness.server("-c", ECHO) as (port, _):
        print("bare echo ", harness.spread(round_trips(port, args.notes, "midi")))
    with harness.daemon(args.model) as (port, _):
        print("streamer  ", harness.spread(round_trips(port, args.notes, "note")))
        harness.fetch(port, "/streams/default/score.svg?last=1")  # starts the worker process
        done = threading.Event()
        page = threading.Thread(target=engrave_until, args=(done, port), daemon=True)
        page.start()
        print("engraving ", harness.spread(round_trips(port, args.notes, "note")))
        done.set()
        page.join()


if __name__ == "__main__":
    main()
