"""A class plays at once, with listeners, while phrases end among them. Give several sizes to find where it breaks."""

import argparse
import asyncio
import os
import time
from pathlib import Path

import crowd
import harness


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--performers", type=int, nargs="+", default=[50])
    parser.add_argument("--listeners", type=float, default=4, help="for each performer")
    parser.add_argument("--rate", type=float, default=10, help="notes a second from each")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--phrase-notes", type=int, default=100, help="on average")
    parser.add_argument("--together", action="store_true", help="all phrases end at about the same moment")
    parser.add_argument("--baseline", type=Path, nargs="+", default=[], help="other checkouts, to measure in turn")
    args = parser.parse_args()
    for performers in args.performers:
        for checkout in (*args.baseline, None):
            measure(args, performers, checkout)


def measure(args: argparse.Namespace, performers: int, checkout: Path | None) -> None:
    listeners = round(args.listeners * performers)
    scripts = {
        f"pupil-{n}": crowd.script(n, args.rate, args.seconds, args.phrase_notes, args.together)
        for n in range(performers)
    }
    notes = sum(kind == "note" for script in scripts.values() for *_, kind in script)
    with harness.daemon(args.model, checkout=checkout) as (port, process):
        before, start = harness.processor_seconds(process), time.perf_counter()
        outcome = asyncio.run(crowd.play(port, scripts, listeners))
        loop, elapsed = harness.processor_seconds(process) - before, time.perf_counter() - start
        workers = sum(map(harness.processor_seconds, harness.children(process)))
        memory = harness.family_megabytes(process)
    print(f"{checkout or 'This checkout'}: {performers} performers, {listeners} listeners\n  notes  {outcome}")
    print(f"  finals {harness.spread(outcome.final_latencies)}")
    print(f"  of a core: daemon {loop / elapsed:.0%}, its workers {workers / elapsed:.0%}; PSS {memory:.0f} MB")
    print(f"  a note costs the daemon {1000 * loop / notes:.3f} ms; load {os.getloadavg()[0]:.1f}", flush=True)


if __name__ == "__main__":
    main()
