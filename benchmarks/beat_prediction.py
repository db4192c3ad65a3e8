"""How well `beat` events foretell the true beats, beside simpler predictors that have the same live readings."""

import argparse
import csv
import gzip
import pickle
from itertools import pairwise
from pathlib import Path
from statistics import mode

import numpy as np

from streamer import Final, Provisional, Transcriber, load_model, read_performance
from streamer.metre import parse_metre
from streamer.server.bridges.beats import BeatPredictor

WINDOW = 0.07


def true_beats(path):
    return np.loadtxt(path.with_suffix(".beats.tsv"), skiprows=1)[:, 0]


def hints(path):
    """What a player could name beforehand: the commonest metre, and the median tempo."""
    with gzip.open(path.with_suffix(".notes.tsv.gz"), "rt") as table:
        metres = [row["metre"] for row in csv.DictReader(table, delimiter="\t") if row.get("metre")]
    return {"metre": mode(metres or [None]), "tempo": 60 / np.median(np.diff(true_beats(path)))}


def live_events(path, model, given):
    transcriber = Transcriber(model, **(hints(path) if given else {}))
    outputs = (output for event in read_performance(path) for output in transcriber.feed(event))
    return [output for output in outputs if isinstance(output, Provisional | Final)]


def notes_on_beats(events):
    notes = [event for event in events if isinstance(event, Provisional) and event.step > 0]
    return [note for note in notes if note.bar_position % parse_metre(note.metre).beat == 0]


# Each predictor gives (beat, time expected of the next) pairs.


def predictor(events):
    follower = BeatPredictor()
    return [(beat.time, beat.next) for event in events for beat in follower.feed(event)]


def last_interval(events):
    """Flash at each note that is read as on a beat, and expect the last gap again."""
    return [(b.onset, 2 * b.onset - a.onset) for a, b in pairwise(notes_on_beats(events))]


def last_tempo(events):
    """Flash at the same notes, and expect the next one beat later at the note's own `bpm`."""
    return [(note.onset, note.onset + 60 / note.bpm) for note in notes_on_beats(events)]


def metronome(events):
    """Set once, to the reading of the fourth beat."""
    start, *_, end = notes_on_beats(events)[3:]
    times = np.arange(start.onset, end.onset, 60 / start.bpm)
    return list(pairwise(times))


def distances(times, others):
    return np.abs(times[:, None] - others).min(axis=1)


def figures(pairs, truth):
    """For the times foretold and the beats as sent: F within the window, and the median miss of a true beat."""
    row = []
    for times in np.array(pairs).T[::-1]:
        misses = distances(truth, times)
        row += [200 * (misses < WINDOW).sum() / (len(truth) + len(times)), 1000 * np.median(misses)]
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of MIDI files, each with a .beats.tsv")
    parser.add_argument("--model", default="default")
    parser.add_argument("--given", action="store_true", help="name each piece's metre and tempo")
    parser.add_argument("--cache", type=Path, help="keep the live readings in this file, and use them next time")
    args = parser.parse_args()
    if args.cache and args.cache.exists():
        readings = pickle.loads(args.cache.read_bytes())
    else:
        model = load_model(args.model)
        readings = {path.stem: live_events(path, model, args.given) for path in sorted(args.folder.glob("*.mid"))}
        if args.cache:
            args.cache.write_bytes(pickle.dumps(readings))

    rows = {}
    for stem, events in readings.items():
        truth = true_beats(args.folder / f"{stem}.mid")
        for method in (predictor, last_tempo, last_interval, metronome):
            rows.setdefault(method.__name__, []).append(figures(method(events), truth))
        oracle = [(b, 2 * b - a) for a, b in pairwise(truth)]
        rows.setdefault("last true interval", []).append(figures(oracle, truth))
    print(f"{len(readings)} files; F is their mean, and the error their median")
    print(f"{'':20}{'next: F':>9}{'error':>10}{'time: F':>9}{'error':>10}")
    for name, table in rows.items():
        means, medians = np.mean(table, axis=0), np.median(table, axis=0)
        print(f"{name.replace('_', ' '):20}{means[0]:9.1f}{medians[1]:7.0f} ms{means[2]:9.1f}{medians[3]:7.0f} ms")


if __name__ == "__main__":
    main()
