"""Labelled frames to train the network on, from real recordings and made-up ones."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator
from tqdm import tqdm

from streamer.arrays import Array
from streamer.errors import InputError, naming
from streamer.inputs.files.audio import AUDIO_SUFFIXES, audio_blocks
from streamer.singing.frames import CUES, FRAME_SECONDS, SUNG, Framer
from streamer.singing.network import ANSWERS, OFFSET, ONSET, VOICED
from streamer.singing.templates import RATE
from streamer.training.corpus.tables import read_columns
from streamer.training.singing.rooms import at_speed, empty_room, in_a_room
from streamer.training.singing.synth import Recording, sing

REAL_SHARE, EMPTY_SHARE = 0.55, 0.04  # of the examples; the rest are made up
LEAD_IN_SHARE = 0.15  # of the real ones start before the singer does, among the noises of a real room
SECONDS = 7.5
ONSET_SECONDS, OFFSET_SECONDS = 0.024, 0.03  # how exactly each is asked for


class Examples(NamedTuple):
    cues: Array
    answers: Array


def read_recordings(folders: Iterable[Path]) -> list[Recording]:
    """The audio files that have a `<stem>.notes.tsv` beside them, with the columns onset, offset and pitch."""
    recordings: list[Recording] = []
    for folder in folders:
        files = sorted(file for file in folder.rglob("*") if file.suffix.lower() in AUDIO_SUFFIXES)
        labelled = [file for file in files if file.with_suffix(".notes.tsv").exists()]
        if not labelled:
            raise InputError(f"{folder}: not a folder with audio files and a *.notes.tsv beside each")
        recordings += map(_read_recording, labelled)
    return recordings


def _read_recording(path: Path) -> Recording:
    rate, blocks = audio_blocks(path)
    samples = soxr.resample(np.concatenate([np.zeros(0, np.float32), *blocks]), rate, RATE)
    table = path.with_suffix(".notes.tsv")
    with naming(table):
        try:
            columns = read_columns(table)
            rows = zip(*(map(float, columns[name]) for name in ("onset", "offset", "pitch")), strict=True)
            notes = np.array(sorted(rows), SUNG)
        except (KeyError, ValueError, csv.Error) as error:
            raise InputError(f"the table needs numbers in the columns onset, offset and pitch ({error})") from None
        if not len(notes) or not notes["onset"][-1] * RATE < len(samples):
            raise InputError("the table has no notes, or notes after the audio's end")
    return Recording(samples, notes)


def make_examples(recordings: Sequence[Recording], frames: int, seed: int) -> Examples:
    """One long run of `frames` frames, of many short takes."""
    examples, done, take = Examples(np.empty((frames, CUES), np.float16), np.empty((frames, ANSWERS), "f2")), 0, 0
    with tqdm(total=frames, desc="examples", unit="frame", unit_scale=True, mininterval=5) as progress:
        while done < frames:
            samples, notes = _take(np.random.default_rng([seed, take]), recordings)
            take += 1
            if measured := Framer().feed(samples):
                cues = measured.cues[: frames - done]
                examples.cues[done : done + len(cues)] = cues
                examples.answers[done : done + len(cues)] = _answers(notes, len(cues))
                done += len(cues)
                progress.update(len(cues))
    return examples


def _take(rng: Generator, recordings: Sequence[Recording]) -> Recording:
    draw = rng.random()
    if draw < EMPTY_SHARE:
        return empty_room(rng, SECONDS)
    if recordings and draw < EMPTY_SHARE + REAL_SHARE:
        speed = float(np.exp(rng.uniform(np.log(0.68), np.log(1.3))))
        clean = at_speed(_excerpt(rng, recordings[int(rng.integers(len(recordings)))], SECONDS * speed), speed)
    else:
        clean = sing(rng, SECONDS)
    return clean if rng.random() < 0.15 else in_a_room(rng, clean)


def _excerpt(rng: Generator, recording: Recording, seconds: float) -> Recording:
    """It starts between two notes."""
    samples, notes = recording
    first = int(rng.integers(max(1, int((notes["onset"] < len(samples) / RATE - 0.7 * seconds).sum()))))
    first *= rng.random() > LEAD_IN_SHARE
    start = max(0.0, rng.uniform(*sorted([notes["offset"][first - 1], notes["onset"][first]]))) if first else 0.0
    notes = notes[first:].copy()
    notes["onset"] -= start
    notes["offset"] -= start
    return Recording(samples[int(start * RATE) : int((start + seconds) * RATE)], notes)


def _answers(notes: Array, frames: int) -> Array:
    time, answers = FRAME_SECONDS * np.arange(frames)[:, None], np.zeros((frames, ANSWERS))
    for column, name, seconds in ((ONSET, "onset", ONSET_SECONDS), (OFFSET, "offset", OFFSET_SECONDS)):
        answers[:, column] = np.exp(-0.5 * ((time - notes[name]) / seconds) ** 2).max(axis=1, initial=0)
    answers[:, VOICED] = ((time >= notes["onset"]) & (time < notes["offset"])).any(axis=1)
    return answers
