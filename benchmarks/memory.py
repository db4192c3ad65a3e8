"""The daemon's memory when idle, after a long performance, and after engraving. Needs Linux."""

import harness


def report(moment: str, daemon: int) -> None:
    now, peak = (harness.megabytes(daemon, "status", field) for field in ("VmRSS", "VmHWM"))
    family = harness.family_megabytes(daemon)
    print(f"{moment:22} RSS {now:4.0f} MB   peak {peak:4.0f} MB   PSS with child processes {family:4.0f} MB")


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--notes", type=int, default=30_000, help="about an hour by default")
    args = parser.parse_args()
    with harness.daemon(args.model, midi="no such port") as (port, process), harness.client(port) as socket:
        report("idle", process)
        harness.send_all(socket, harness.performance(args.notes))
        socket.send('{"type": "end"}')
        harness.receive(socket, "final")
        report(f"after {args.notes:,} notes", process)
        harness.fetch(port, "/streams/default/score.svg?last=200")
        report("after engraving", process)


if __name__ == "__main__":
    main()
