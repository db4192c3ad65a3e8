"""From sending `end` to receiving the phrase's `final` over loopback."""

import json
import time

import harness


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--notes", type=int, default=500)
    parser.add_argument("--phrases", type=int, default=20, help="2 or more")
    args = parser.parse_args()
    seconds = []
    with harness.daemon(args.model) as (port, _):
        for seed in range(args.phrases):
            with harness.client(port, f"phrase-{seed}") as socket:
                harness.send_all(socket, harness.performance(args.notes, seed))
                start = time.perf_counter()
                socket.send('{"type": "end"}')
                while True:  # a very long phrase comes in instalments
                    text = harness.receive(socket, "final")
                    elapsed = time.perf_counter() - start
                    if json.loads(text)["notes"][-1]["id"] == args.notes - 1:
                        break
                seconds.append(elapsed)
    print(f"final for {args.notes} notes ", harness.spread(seconds))


if __name__ == "__main__":
    main()
