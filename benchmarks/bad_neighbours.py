"""The latency of a few performers: alone, with a stalled listener on one of their streams, and beside floods."""

import asyncio
import contextlib
import multiprocessing
import socket
import threading
from collections.abc import Iterator

import crowd
import harness

BACKED_UP_NOTES = 8000  # their messages overfill the system's buffers, so that the daemon must hold the rest


@contextlib.contextmanager
def stalled_listener(port: int) -> Iterator[None]:
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", port))
        stalled.sendall(crowd.handshake("pupil-0"))
        with harness.client(port, "pupil-0") as player:
            harness.send_all(player, harness.performance(BACKED_UP_NOTES))
            player.send('{"type": "new_take"}')
            harness.receive(player, "hello")
        yield


def _flood(port: int, clock: bool) -> None:
    def discard() -> None:
        while flooder.recv(2**20):
            pass

    texts = ['{"type":"midi","data":[248]}'] * 10_000 if clock else map(harness.message, harness.performance(5000))
    frames = b"".join(map(crowd.frame, texts))
    with socket.create_connection(("127.0.0.1", port)) as flooder:
        flooder.sendall(crowd.handshake("flood"))
        flooder.recv(4096)
        threading.Thread(target=discard, daemon=True).start()
        while True:
            flooder.sendall(frames)


@contextlib.contextmanager
def flood(port: int, clock: bool) -> Iterator[None]:
    process = multiprocessing.Process(target=_flood, args=(port, clock), daemon=True)
    process.start()
    yield
    assert process.is_alive(), "the flood was cut off"
    process.kill()


NEIGHBOURS = {
    "alone": lambda port: contextlib.nullcontext(),
    "stalled": stalled_listener,
    "notes": lambda port: flood(port, clock=False),
    "clock": lambda port: flood(port, clock=True),
}


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--performers", type=int, default=10, help="each with four listeners, at 10 notes a second")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--cases", nargs="+", choices=NEIGHBOURS, default=list(NEIGHBOURS))
    args = parser.parse_args()
    scripts = {f"pupil-{n}": crowd.script(n, 10, args.seconds, 100, False) for n in range(args.performers)}
    warm_up = {f"early-{n}": crowd.script(n, 10, 6, 100, False) for n in range(2)}  # starts the worker processes
    for case in args.cases:
        with harness.daemon(args.model) as (port, _):
            asyncio.run(crowd.play(port, warm_up, 0))
            with NEIGHBOURS[case](port):
                print(f"{case:8}", asyncio.run(crowd.play(port, scripts, 4 * args.performers)), flush=True)


if __name__ == "__main__":
    main()
