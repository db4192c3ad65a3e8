"""Singing, on a folder of labelled recordings: how soon notes come, what a stream costs, noise, and rhythm.

The folder holds STEM.flac and STEM.notes.tsv (onset, offset, pitch), and may hold STEM.rhythm.tsv (onset, quarter).
Run with OPENBLAS_NUM_THREADS=1.
"""

import csv
import time
from fractions import Fraction
from pathlib import Path

import harness
import numpy as np
import soundfile
import soxr
from mir_eval.onset import f_measure

import streamer
from streamer import End, Midi, Provisional, Singer, Transcriber
from streamer.evaluation.metrics import correction_cost
from streamer.events import Sung, SungPhrase
from streamer.singing import warm_up

RATE, BLOCK = 48000, 480  # as from a microphone
SAME_NOTE = 0.12  # seconds


def column(path: Path, name: str) -> np.ndarray:
    with path.open() as lines:
        return np.array([float(Fraction(row[name])) for row in csv.DictReader(lines, delimiter="\t")])


def stream(model, samples: np.ndarray, onsets: np.ndarray) -> tuple[list, list[float], float]:
    """The singer's events, each labelled note's wait for its provisional note, and the CPU seconds."""
    singer, transcriber, events, waits = Singer(RATE, model=model), Transcriber(model), [], {}
    started = time.process_time()
    for at in range(0, len(samples), BLOCK):
        arrived = time.process_time()
        for event in singer.feed(samples[at : at + BLOCK]):
            events.append(event)
            for note in transcriber.feed(event):
                if isinstance(note, Provisional) and abs(onsets - note.onset).min() < SAME_NOTE:
                    onset = onsets[abs(onsets - note.onset).argmin()]
                    waits.setdefault(onset, singer.time - onset + time.process_time() - arrived)
    for event in singer.end():
        events.append(event)
        transcriber.feed(event)
    return events, list(waits.values()), time.process_time() - started


def as_keys(notes) -> list[Midi]:
    ends = [(Midi(note.onset, (0x90, note.pitch, 80)), Midi(note.offset, (0x80, note.pitch, 0))) for note in notes]
    return [event for pair in ends for event in pair]


def correction_rate(notes, rhythm: Path) -> float:
    onsets, places = np.array([note.onset for note in notes]), []
    for onset in column(rhythm, "onset"):
        near = abs(onsets - onset).argmin()
        places.append(float(notes[near].quarter) if abs(onsets[near] - onset) < SAME_NOTE else np.nan)
    return correction_cost(np.diff(column(rhythm, "quarter")), np.diff(places)) / (len(places) - 1)


def onset_f(events, onsets: np.ndarray) -> float:
    found = [note.onset for event in events if isinstance(event, SungPhrase) for note in event.notes]
    return f_measure(onsets, np.array(found))[0] if found else 0.0


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("folder", type=Path)
    args = parser.parse_args()
    model, rng = streamer.load_model(args.model), np.random.default_rng(0)
    warm_up(model)
    stream(model, 0.3 * np.sin(np.arange(RATE) / 30), np.zeros(1))
    waits, cpu, seconds, shares = [], 0.0, 0.0, {}
    for path in sorted(args.folder.glob("*.flac")):
        samples, rate = soundfile.read(path, dtype="float32")
        onsets, rhythm = column(path.with_suffix(".notes.tsv"), "onset"), path.with_suffix(".rhythm.tsv")
        events, waited, spent = stream(model, soxr.resample(samples, rate, RATE), onsets)
        waits, cpu, seconds = waits + waited, cpu + spent, seconds + len(samples) / rate
        announced = np.array([event.time for event in events if isinstance(event, Sung)])
        figures = {"onset F, provisional": f_measure(onsets, announced)[0], "onset F": onset_f(events, onsets)}
        for decibels in (10, 0):
            singer, noise = Singer(rate, model=model), rng.normal(0, samples.std(), len(samples))
            noisy = singer.feed(samples + noise * 10 ** (-decibels / 20)) + singer.end()
            figures[f"onset F, white noise {decibels} dB down"] = onset_f(noisy, onsets)
        if rhythm.exists():
            joint = streamer.transcribe(events, model=args.model).notes
            unparsed = [End() if isinstance(event, SungPhrase) else event for event in events]
            figures["correction rate, joint"] = correction_rate(joint, rhythm)
            for name, performance in (("provisional notes", unparsed), ("joint's notes", as_keys(joint))):
                notes = streamer.transcribe(performance, model=args.model).notes
                figures[f"correction rate, {name} parsed as MIDI"] = correction_rate(notes, rhythm)
        for name, share in figures.items():
            shares.setdefault(name, []).append(share)
    print(f"{'sung onset to provisional note':52}{harness.spread(waits)}")
    print(f"{'share of one core':52}{100 * cpu / seconds:.1f}%")
    for name, each in shares.items():
        print(f"{name:52}{100 * np.mean(each):.1f}  ({len(each)} files)")


if __name__ == "__main__":
    main()
