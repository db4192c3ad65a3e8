"""The notes of a piano as they are heard live: how right, how late and at what cost.

usage: live_piano.py RECORDING...

Each recording has a `.notes.tsv` beside it, with `onset` and `pitch`. The sound comes at its own pace on a simulated
clock, on which a window takes the processor time that it took here. So a busy machine changes little.
"""

import csv
import resource
import sys
import time
from pathlib import Path

from streamer.cli.engine import hold_blas_to_one_thread

hold_blas_to_one_thread()

import mir_eval  # noqa: E402
import numpy as np  # noqa: E402

from streamer.inputs.channel import is_strike  # noqa: E402
from streamer.inputs.files.audio import audio_blocks  # noqa: E402
from streamer.piano.intervals import hear_window, warm_up  # noqa: E402
from streamer.piano.windows import Windows  # noqa: E402

BLOCK_SECONDS = 0.02


def listen(path):
    """Each note's onset, pitch and delay; and the processor's share of the time."""
    rate, blocks = audio_blocks(path)
    samples, size = np.concatenate(list(blocks)), round(BLOCK_SECONDS * rate)
    windows, notes, free_at, spent = Windows(rate), [], 0.0, 0.0
    for at in range(0, len(samples), size):
        now, last = (at + size) / rate, at + size >= len(samples)
        windows.add(samples[at : at + size], last)
        while (last or now >= free_at) and (window := windows.cut()) is not None:
            started = time.process_time()
            events = windows.join(hear_window(window))
            cost = time.process_time() - started
            free_at, spent = max(now, free_at) + cost, spent + cost
            notes += [(each.time, each.data[1], free_at - each.time) for each in events if is_strike(each.data)]
    return np.array(notes), spent * rate / len(samples)


def for_mir_eval(notes):
    return notes[:, :1] + [0, 0.1], mir_eval.util.midi_to_hz(notes[:, 1])


warm_up()
rows = []
for path in map(Path, sys.argv[1:]):
    with path.with_suffix(".notes.tsv").open() as file:
        truth = np.array([(float(row["onset"]), float(row["pitch"])) for row in csv.DictReader(file, delimiter="\t")])
    found, share = listen(path)
    scores = mir_eval.transcription.precision_recall_f1_overlap(
        *for_mir_eval(truth), *for_mir_eval(found), offset_ratio=None
    )
    rows.append((100 * scores[2], np.median(found[:, 2]), np.percentile(found[:, 2], 95), share))
    print(path.stem, *(f"{value:.2f}" for value in rows[-1]), flush=True)
print("F {:.1f}; delay {:.1f} s, and {:.1f} s at the 95th percentile; {:.2f} of a core".format(*np.mean(rows, axis=0)))
print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")
