"""`streamer takes`"""

import argparse
import time

from streamer.cli.engine import hold_blas_to_one_thread
from streamer.cli.output import ScoreOptions, add_output_arguments, write_output
from streamer.errors import InputError, naming, quoted
from streamer.journal import streams
from streamer.journal.store import Store, TakeInfo, default_state_dir
from streamer.server import settings
from streamer.server.streams.names import DEFAULT_STREAM, check_name
from streamer.wire import encode

ACTIONS = {
    "list": "show the takes, newest first",
    "export": "write a take's score",
    "open": "make a take the one that its stream carries on with",
    "delete": "delete takes, and any audio kept with them",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = "; ".join(f"{name}: {summary}" for name, summary in ACTIONS.items())
    parser.add_argument("action", nargs="?", choices=ACTIONS, default="list", help=f"{actions} (default: list)")
    parser.add_argument("takes", nargs="*", metavar="TAKE", help="a take's id, or as much of it as tells it apart")
    parser.add_argument("--stream", metavar="NAME", help="list only this stream's takes, or open the take on it")
    add_output_arguments(parser, "id")
    settings.add_arguments(parser, only=("state_dir",))


def run(args: argparse.Namespace) -> int:
    store = Store(settings.load(args).state_dir or default_state_dir())
    with naming(store.folder):
        known = streams.list_takes(store)
    takes = [_named(known, text) for text in args.takes]
    if args.action == "list":
        _list([take for take in takes or known if args.stream in (None, take.stream)], args.format, store)
    elif not takes:
        raise InputError(f"name a take to {args.action}; 'streamer takes' lists them")
    elif args.action == "export":
        _export(store, takes, args)
    else:
        for take in takes:
            with naming(store.folder):
                store.delete(take.id) if args.action == "delete" else _open(store, take, args.stream or take.stream)
    return 0


def _named(known: list[TakeInfo], text: str) -> TakeInfo:
    found = [take for take in known if text and (take.id.startswith(text) or take.id.endswith(text))]
    if len(found) != 1:
        cause = f"{len(found)} takes fit {quoted(text)}" if found else f"there is no take {quoted(text)}"
        raise InputError(f"{cause}; 'streamer takes' lists them")
    return found[0]


def _list(takes: list[TakeInfo], format: str | None, store: Store) -> None:
    if format == "json":
        print(encode(takes).decode())
    elif format:
        raise InputError(f"the list is text or json, not {format}; did you mean 'streamer takes export'?")
    elif not takes:
        print(f"No takes in {store.folder}.")
    else:
        print(f"{'TAKE':22}  {'STARTED':16}  {'NOTES':>7}  {'MiB':>7}  STREAM")
        for take in takes:
            started = time.strftime("%Y-%m-%d %H:%M", time.localtime(take.started))
            remarks = filter(None, [take.in_use and "in use", take.audio_files and "with audio", take.problem])
            stream = " ".join([take.stream, *(f"({remark})" for remark in remarks)]).strip()
            titles = f": {'; '.join(take.titles)}" if take.titles else ""
            print(f"{take.id}  {started}  {take.note_count:7}  {take.bytes / 2**20:7.2f}  {stream}{titles}")


def _export(store: Store, takes: list[TakeInfo], args: argparse.Namespace) -> None:
    output = ScoreOptions.of(args, len(takes))
    hold_blas_to_one_thread()
    from streamer.journal.recovery import read_take
    from streamer.notation import FORMATS

    for take in takes:
        with naming(f"take {take.id}"):
            title = "" if take.stream == DEFAULT_STREAM else take.stream
            content = output.export(read_take(store.journal(take.id)), title)
        if args.out_dir:
            with naming(args.out_dir):
                args.out_dir.mkdir(parents=True, exist_ok=True)
        name = f"{take.id}.{FORMATS[output.format].extension}"
        write_output(content, args.out_dir / name if args.out_dir else args.out)


def _open(store: Store, take: TakeInfo, stream: str) -> None:
    if take.problem:
        raise InputError(f"take {take.id}: {take.problem}")
    check_name(stream)
    current = store.current(stream)
    if current != take.id and (take.in_use or (current and store.in_use(current))):
        raise InputError(f"a daemon is using the take or stream {stream}; reopen the take from its dashboard")
    store.prepare()
    streams.hand_over(store, take.id, stream)
    print(f"Stream {stream} will carry on with take {take.id} when a daemon next loads it.")
