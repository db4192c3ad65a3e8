"""How often the judge's first choice is right, before the decoder refines it, and how honest its probability is."""

import argparse
from pathlib import Path

import numpy as np
from labelled import means, read_cases, set_aside

from streamer.decoder.classes import STEP
from streamer.engines.guidance import Guidance
from streamer.evaluation.compare import Performance, compare
from streamer.evaluation.metrics import calibration_error
from streamer.model import load_model
from streamer.transcriber.final.judging import Lead, ask

AS_GOOD = 0.1  # of the notes placed


def scores_of(case, barring):
    (metres, rows), notes = barring, case.true.notes.copy()
    beat, stepped = np.array([float(metre.beat) for metre in metres])[rows["metre"]], rows["move"] == STEP
    beats = rows["position"][0] + np.cumsum(rows["step"] * stepped) - rows["step"][0]
    whole = np.arange(np.ceil(beats[0] - 1e-6), beats[-1] + 1e-6)
    times = np.interp(whole, beats[stepped], notes["onset"][stepped])
    notes["quarter"], notes["bar_position"] = beats * beat, rows["position"] * beat
    for name in ("numerator", "denominator"):
        notes[name] = np.array([getattr(metre, name) for metre in metres])[rows["metre"]]
    found = compare(case.true, Performance(notes, np.column_stack([times, whole % metres[0].beats == 0])))
    placed = found.get("placed", found["downbeat_f"])
    return {"placed": placed, "usable": placed >= 0.9, "beat_f": found["beat_f"]}


def examine(model, case):
    verdicts = model.judge.readings(ask(model, Guidance(), Lead(), case.heard)[0])
    first, *others = (scores_of(case, verdict.barring) for verdict in verdicts)
    best = all(other["placed"] < first["placed"] + AS_GOOD for other in others)
    return first | {"probability": verdicts[0].probability, "best": best}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", metavar="FOLDER[:CUT]", help="of note tables; CUT is opening or melody")
    parser.add_argument("--model", default="default")
    parser.add_argument("--notes", type=int, default=400, help="from the start of each piece")
    parser.add_argument("--set-aside", action="store_true", help="the third of the works that nothing is chosen on")
    args = parser.parse_args()
    model, found = load_model(args.model), []
    for name in args.sets:
        folder, _, cut = name.partition(":")
        cases = read_cases(Path(folder), cut or "whole", args.notes)
        aside = set_aside(case.work for case in cases)
        found += (own := [examine(model, case) for case in cases if (case.work in aside) == args.set_aside])
        print(name, len(own), means(own), flush=True)
    stated, right = (np.array([each[name] for each in found], float) for name in ("probability", "best"))
    print(f"a stated probability misses by {100 * calibration_error(stated, right):.1f} points on average")


if __name__ == "__main__":
    main()
