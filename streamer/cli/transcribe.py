"""`streamer transcribe`"""

import argparse
import gc
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, as_completed
from functools import partial
from pathlib import Path
from typing import Any

from streamer.cli.engine import add_engine_arguments, hold_blas_to_one_thread, prepare_engine
from streamer.cli.errors import BAD_INPUT, error_line
from streamer.cli.output import ScoreOptions, add_output_arguments, write_output
from streamer.errors import InputError, naming
from streamer.inputs.files.audio import AUDIO_SUFFIXES, SOUNDS
from streamer.inputs.files.opening import read_pins
from streamer.options import GRIDS, Options
from streamer.processes.workers import collect_garbage_seldom, process_pool, stop_pool

Render = Callable[[Path], bytes]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="a MIDI file, a sound file or a list of onset times"
    )
    add_output_arguments(parser, "stem")
    parser.add_argument("--pins", type=Path, metavar="FILE", help="corrections and edits, as a JSON list or JSON lines")
    parser.add_argument("--jobs", type=int, metavar="N", help="files to work on at once (default: one for each core)")
    parser.add_argument("--sound", choices=SOUNDS, default="auto", help="what a recording holds (default: auto)")
    parser.add_argument("--voice", type=Path, metavar="FILE", help="singing that starts with FILE, as a second part")
    parser.add_argument("--percussive", action="store_true", help="hear sound files as claps or taps, not as singing")
    parser.add_argument(
        "--alternatives", type=int, default=0, metavar="N", help="add up to N other readings to the JSON"
    )
    parser.add_argument("--exact", action="store_true", help="search short phrases without the beam, which is slow")
    parser.add_argument("--grid", choices=GRIDS, default="auto", help="use a MIDI file's own beats (default: auto)")
    parser.add_argument(
        "--melody", metavar="TRACK", help="a MIDI file's tune: a track's number or name, 'channel N', or 'none'"
    )
    add_engine_arguments(parser)


def run(args: argparse.Namespace) -> int:
    files = list(dict.fromkeys(file for given in args.files for file in _expanded(given)))
    output = ScoreOptions.of(args, len(files))
    _check(args, files)
    pins = read_pins(args.pins) if args.pins else []
    hold_blas_to_one_thread()
    collect_garbage_seldom()
    if args.transpose is not None:
        from streamer.notation.layout.transposition import parse_tonic

        parse_tonic(args.transpose)
    setup = prepare_engine(args, exact=args.exact, live=output.format == "json")  # no other format shows `first`
    options = {name: getattr(args, name) for name in ("sound", "percussive", "alternatives", "grid", "melody", "voice")}
    options["progress"] = _show_progress if len(files) == 1 and sys.stderr.isatty() else None
    render = partial(_render, output, args.model, setup.options, options | {"pins": pins})
    if args.out_dir is None:
        write_output(render(files[0]), args.out)
        return 0

    from tqdm import tqdm

    with naming(args.out_dir):
        args.out_dir.mkdir(parents=True, exist_ok=True)
    targets, refusals = _plan(files, args.out_dir, output.format)
    for refusal in refusals:
        print(error_line(refusal), file=sys.stderr)
    jobs = min(len(targets), args.jobs or _cores())
    if jobs > 1:
        from streamer.transcriber.warm_up import warm_up

        warm_up(setup)  # once, before the workers inherit it
        if any(file.suffix.lower() in AUDIO_SUFFIXES for file in files):
            from streamer import singing

            singing.warm_up(setup.model)
        gc.freeze()  # or every full collection walks numba's many objects
        outcomes = _write_in_parallel(render, targets, jobs)
    else:
        outcomes = (_write(render, source, target) for source, target in targets.items())

    failed = bool(refusals)
    tqdm.monitor_interval = 0  # no thread may be running when the workers fork
    for failure in tqdm(outcomes, total=len(targets), unit="file", disable=True if len(targets) < 2 else None):
        if failure:
            tqdm.write(error_line(failure), file=sys.stderr)
            failed = True
    return BAD_INPUT if failed else 0


def _show_progress(heard: float, seconds: float) -> None:
    line = f"Listening to the piano: {heard:.0f} of {seconds:.0f} seconds"
    print(f"\r{line}" if heard < seconds else f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)


def _expanded(given: Path) -> list[Path]:
    """Windows' shells leave `*.mid` to the program."""
    if given.exists() or not {"*", "?"} & set(str(given)):
        return [given]
    return sorted(Path(given.anchor).glob(str(given.relative_to(given.anchor)))) or [given]


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for all names of one file: links, and other cases on a disk that ignores case."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _check(args: argparse.Namespace, files: list[Path]) -> None:
    if (
        args.out
        and (same := _identity(args.out))
        and same in map(_identity, filter(None, [*files, args.pins, args.voice]))
    ):
        raise InputError(f"{args.out}: the output would overwrite an input")
    if len(files) > 1 and args.pins:
        raise InputError("--pins names the notes of one file, but several were given")
    if len(files) > 1 and args.voice:
        raise InputError("--voice goes with one file of keys, but several were given")
    if args.jobs is not None and args.jobs < 1:
        raise InputError("--jobs must be 1 or more")
    if args.alternatives < 0:
        raise InputError("--alternatives must be 0 or more")


def _plan(files: list[Path], folder: Path, format: str) -> tuple[dict[Path, Path], list[str]]:
    """Each file's output, and why the other files have none."""
    from streamer.notation import FORMATS

    inputs, targets, refusals = set(map(_identity, files)) - {None}, {}, []
    sources: dict[object, Path] = {}
    case_blind = _identity(folder) == _identity(Path(str(folder.resolve()).swapcase()))
    for file in files:
        target = folder / f"{file.stem}.{FORMATS[format].extension}"
        same = _identity(target) or (target.name.casefold() if case_blind else target.name)
        if same in inputs:
            refusals.append(f"{file}: its output would overwrite the input {target}; choose another --out-dir")
        elif same in sources:
            refusals.append(f"{file}: its output {target} is also that of {sources[same]}; rename one of them")
        else:
            sources[same], targets[file] = file, target
    return targets, refusals


def _render(output: ScoreOptions, model: str, named: Options, options: dict[str, Any], source: Path) -> bytes:
    from streamer import load_model
    from streamer.api import transcribe_under
    from streamer.transcriber.setup import Setup

    transcription = transcribe_under(Setup(load_model(model), named), source, **options)
    if not transcription.notes:
        from streamer.listening.cautions import NO_NOTES

        print(error_line(f"{source}: {NO_NOTES}"), file=sys.stderr)
    with naming(source):
        return output.export(transcription, os.fsencode(source.stem).decode(errors="replace"))


def _write(render: Render, source: Path, target: Path) -> str | None:
    """Return what went wrong, if anything: one file's failure must not cost the batch."""
    try:
        write_output(render(source), target)
    except InputError as error:
        return str(error)
    except Exception as error:
        return f"{source}: internal error: {error!r}"
    return None


def _write_in_parallel(render: Render, targets: dict[Path, Path], jobs: int) -> Iterator[str | None]:
    pool = process_pool(jobs, "fork" if sys.platform == "linux" else "spawn")
    try:
        # The longest go first, so that no core is left with one at the end.
        order = sorted(targets, key=lambda file: file.stat().st_size if os.access(file, os.F_OK) else 0, reverse=True)
        futures = {pool.submit(_write, render, source, targets[source]): source for source in order}
        for future in as_completed(futures):
            try:
                yield future.result()
            except BrokenExecutor:
                yield f"{futures[future]}: a worker process died; if memory ran out, try fewer --jobs"
    finally:
        stop_pool(pool)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
