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


def round_trips(port: int, notes: int, gap: float, answer: str) -> list[float]:
    seconds = []
    with harness.client(port) as socket:
        for event in harness.performance(notes):
            text = harness.message(event)
            time.sleep(gap)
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
    parser.add_argument("--notes", type=int, default=3000)
    parser.add_argument("--gap", type=float, default=0.005, help="seconds between messages")
    args = parser.parse_args()
    with harness.server("-c", ECHO) as (port, _):
        print("bare echo ", harness.spread(round_trips(port, args.notes, args.gap, "midi")))
    with harness.daemon(args.model) as (port, _):
        print("streamer  ", harness.spread(round_trips(port, args.notes, args.gap, "note")))
        harness.fetch(port, "/streams/default/score.svg?last=1")  # starts the worker process
        done = threading.Event()
        page = threading.Thread(target=engrave_until, args=(done, port), daemon=True)
        page.start()
        print("engraving ", harness.spread(round_trips(port, args.notes, args.gap, "note")))
        done.set()
        page.join()


if __name__ == "__main__":
    main()
