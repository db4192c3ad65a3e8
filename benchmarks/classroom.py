"""A class plays at once, with listeners, while phrases end among them. Give several sizes to find where it breaks."""

import asyncio
import time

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
    args = parser.parse_args()
    for performers in args.performers:
        listeners = round(args.listeners * performers)
        scripts = {
            f"pupil-{n}": crowd.script(n, args.rate, args.seconds, args.phrase_notes, args.together)
            for n in range(performers)
        }
        with harness.daemon(args.model) as (port, process):
            before, start = harness.processor_seconds(process), time.perf_counter()
            outcome = asyncio.run(crowd.play(port, scripts, listeners))
            loop, elapsed = harness.processor_seconds(process) - before, time.perf_counter() - start
            workers = sum(map(harness.processor_seconds, harness.children(process)))
            memory = harness.family_megabytes(process)
        print(f"{performers} performers, {listeners} listeners\n  notes  {outcome}")
        print(f"  finals {harness.spread(outcome.final_latencies)}")
        print(f"  of a core: daemon {loop / elapsed:.0%}, its workers {workers / elapsed:.0%}; PSS {memory:.0f} MB")


if __name__ == "__main__":
    main()
