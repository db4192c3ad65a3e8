"""How real players stall: the figures that `streamer.training.simulate.stalls` is fitted to."""

import argparse
from pathlib import Path

import numpy as np

from streamer.training.corpus.files import corpus_files, read_pieces
from streamer.training.corpus.piece import beat_quarters, in_score

STALL_RATIO, LEAST_SECONDS, REACH = 1.4, 0.25, 12


def stalls_in(notes):
    """The share of steps that stall. For each: its seconds, wrong tries, bar line, and log slowing of 7 steps."""
    placed, unplaced = notes[in_score(notes)], notes["onset"][np.isnan(notes["quarter"])]
    firsts = placed[np.unique(placed["quarter"], return_index=True)[1]]
    times, beats = firsts["onset"], np.diff(firsts["quarter"]) / beat_quarters(firsts)[1:]
    pace = np.log(np.maximum(np.diff(times), 1e-3) / beats)
    slowing = pace - [np.median(pace[max(0, k - REACH) : k + REACH + 1]) for k in range(len(pace))]
    seconds, rows = np.diff(times) * (1 - np.exp(-slowing)), []
    stalled = (slowing > np.log(STALL_RATIO)) & (seconds > LEAST_SECONDS)
    for k in np.flatnonzero(stalled[3:-3]) + 3:
        tries = ((unplaced > times[k] + 0.05) & (unplaced < times[k + 1] - 0.05)).any()
        rows.append([seconds[k], tries, firsts["bar_position"][k + 1] == 0, *slowing[k - 3 : k + 4].clip(-1, 1)])
    return stalled.mean(), rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="of note tables")
    takes = [stalls_in(read_pieces(path)[0].notes) for path in corpus_files(parser.parse_args().folders)]
    stalls, tenths = np.array([row for _, rows in takes for row in rows]), [0.1, 0.5, 0.9]
    print("share of steps, by take, at 10, 50 and 90%:", np.quantile([share for share, _ in takes], tenths).round(3))
    print("seconds added, likewise:", np.quantile(stalls[:, 0], tenths).round(2))
    print(f"with wrong tries: {stalls[:, 1].mean():.0%}; before a bar line: {stalls[:, 2].mean():.0%}")
    print("log slowing of the steps around:", stalls[:, 3:].mean(axis=0).round(2))


if __name__ == "__main__":
    main()
