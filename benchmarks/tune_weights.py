"""Choose the decoder's weights on held-out performances, by coordinate ascent.

Prints the best found. The ones that `streamer train` uses are in streamer/training/fit.py.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from labelled import final_scores, live_scores, read_cases
from msgspec import structs

from streamer.model import load_model

FACTORS = ("step", "phase", "strength", "count", "metre", "period", "transition", "move", "spread", "pitch")
OFFSETS = {"prior_power": 0.25, "step_bonus": 0.8, "ornament_bonus": 1.0, "metre_change": 2.0}
WORTH = {"correction_rate": -3, "beat_f": 1, "downbeat_f": 0.5, "metre": 0.25, "live_correction_rate": -3}
WORTH["live_metre"] = 0.03
LEAST_GAIN = 0.3  # smaller gains are more likely to fit these pieces than others


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="of note tables; the first is also cut to its melodies")
    parser.add_argument("--model", default="default")
    parser.add_argument("--live", action="store_true", help="tune the live pass, not the final one")
    parser.add_argument("--notes", type=int, default=1000, help="from the start of each piece")
    args = parser.parse_args()
    model, which = load_model(args.model), "live" if args.live else "final"
    sets = [
        (1 if k == 0 else 0.4, read_cases(folder, model, "whole", args.notes)) for k, folder in enumerate(args.folders)
    ]
    if not args.live:
        sets += [(0.4, read_cases(args.folders[0], model, cut)) for cut in ("melody", "opening")]

    def worth(weights):
        trial = replace(model, **{which: weights})
        scores = [(share, (live_scores if args.live else final_scores)(trial, cases)) for share, cases in sets]
        return sum(share * WORTH.get(k, 0) * value for share, each in scores for k, value in each.items()), scores

    weights = getattr(model, which)
    best, scores = worth(weights)
    print(f"{best:.2f}", *(list(each.values()) for _, each in scores), flush=True)
    for name in [*(name for name in FACTORS if getattr(weights, name)), *OFFSETS]:
        for way in (1, -1):
            start = weights
            while True:
                value = getattr(weights, name)
                value = round(value + way * OFFSETS[name] if name in OFFSETS else value * 1.6**way, 3)
                found, scores = worth(trial := structs.replace(weights, **{name: value}))
                if found < best + LEAST_GAIN:
                    break
                best, weights = found, trial
                print(f"{best:.2f} {name}={value}", *(list(each.values()) for _, each in scores), flush=True)
            if weights != start:
                break
    print(weights)


if __name__ == "__main__":
    main()
