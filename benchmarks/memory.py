"""The daemon's memory when idle, after a long performance, and after engraving. Needs Linux."""

import re
from pathlib import Path

import harness


def megabytes(process: int, file: str, field: str) -> float:
    return int(re.search(rf"^{field}:\s+(\d+)", Path(f"/proc/{process}/{file}").read_text(), re.MULTILINE)[1]) / 1024


def report(moment: str, daemon: int) -> None:
    threads = Path(f"/proc/{daemon}/task").iterdir()
    children = [int(child) for thread in threads for child in (thread / "children").read_text().split()]
    now, peak = megabytes(daemon, "status", "VmRSS"), megabytes(daemon, "status", "VmHWM")
    # PSS counts a page that the processes share once.
    family = sum(megabytes(process, "smaps_rollup", "Pss") for process in [daemon, *children])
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
