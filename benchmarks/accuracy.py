"""What each part of the engine adds, how well confidence is calibrated, and how many kernels are kept."""

import argparse
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from labelled import final_scores, parse, read_cases
from msgspec import structs

from streamer.decoder.classes import STEP
from streamer.decoder.opening import openings_after
from streamer.decoder.trellis import decode
from streamer.engines.guidance import Guidance, gather_evidence
from streamer.evaluation.metrics import calibration_error
from streamer.judge.ranking import CLUES
from streamer.metre import Metre
from streamer.model import load_model
from streamer.training.calibration import final_outcomes, fit_calibration, live_outcomes, regressors
from streamer.training.fit import assemble


def reweighted(model, **changes):
    return replace(model, final=structs.replace(model.final, **changes))


def with_passages(cases, change):
    copies = [replace(case) for case in cases]
    for copy, case in zip(copies, cases, strict=True):
        copy.passage = change(case.passage)
    return copies


def ablation(model, cases):
    tables = {name: array for name, array in model.arrays.items() if not name.startswith(("network/", "judge/"))}
    plain = assemble(tables, {}, {})
    alone = replace(model, arrays={**model.arrays, "judge/clue_weights": _without_votes(model)})
    unjudged = with_passages(cases, lambda each: each._replace(chance=each.heard, barring=None))
    trials = {
        "everything": (model, cases),
        "no judge": (model, unjudged),
        "the judge without the network's votes": (model, [replace(case, model=alone) for case in cases]),
        "no judge and no networks": (plain, [replace(case, model=plain) for case in cases]),
        "no fitted transitions": (reweighted(model, transition=0), cases),
    }
    for name, trial in trials.items():
        print(f"{name:38}", final_scores(*trial), flush=True)


def _without_votes(model):
    return model.arrays["judge/clue_weights"] * ~np.isin(CLUES, ("period", "metre", "strength", "count"))


def calibration(model, cases):
    """With the model's own calibration, and with one fitted on the other half of the works."""
    for name, weights, outcomes in (("live", model.live, live_outcomes), ("final", model.final, final_outcomes)):
        parts = [outcomes(model, case.true.notes[:600]) for case in cases]
        halves = np.concatenate(parts[: len(parts) // 2]), np.concatenate(parts[len(parts) // 2 :])
        rows = np.concatenate(halves)
        own = 1 / (1 + np.exp(-regressors(rows) @ weights.calibration))
        odds = [regressors(half) @ fit_calibration(other) for half, other in (halves, halves[::-1])]
        crossed, right = 1 / (1 + np.exp(-np.concatenate(odds))), rows[:, 2]
        print(f"{name}: error {calibration_error(own, right):.1%}, crossed {calibration_error(crossed, right):.1%}")
        for band in range(5):
            if (inside := np.minimum(own * 5, 4).astype(int) == band).any():
                print(f"  confidence {own[inside].mean():.0%}: {right[inside].mean():.0%} right, {inside.sum()} notes")


def kernel_counts(model, cases):
    parses = [parse(model, case) for case in cases]
    kept = np.mean([parsed.parse.kernels.mean() for parsed in parses])
    print(f"with the beam: {kept:.0f} kernels a note, over {len(parses[0].graph.states)} positions")
    # The paper's setting: one metre, one manner, no beam, and every note a step.
    metres, weights = (Metre(3, 4),), model.final
    search = model.search(metres, weights)._replace(beam=math.inf, manners=model.arrays["timing/manners"][:1])
    for name, bounded in (("exact", search._replace(low=-math.inf, high=math.inf)), ("tempo-bounded", search)):
        sizes = []
        for case, parsed in zip(cases[::6], parses[::6], strict=True):
            at = np.flatnonzero(parsed.parse.path["move"] == STEP)[:60]
            times, chance = parsed.parse.path["anchor"][at], model.networks and case.final_chance[at]
            evidence = gather_evidence(
                model, weights, Guidance(), times, case.heard["pitch"][at], np.ones(len(at)), chance
            )
            evidence["stay"] = -math.inf
            sizes += [
                *decode(bounded, openings_after(model.graph(metres), 0, None).hypotheses, evidence, 20_000).kernels
            ]
        print(f"{name} thinning, no beam: {np.mean(sizes) / len(search.states):.1f} kernels a position")


def main():
    reports = {"ablation": ablation, "calibration": calibration, "kernels": kernel_counts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("report", choices=reports)
    parser.add_argument("folder", type=Path, help="of note tables")
    parser.add_argument("--model", default="default")
    args = parser.parse_args()
    model = load_model(args.model)
    if args.report == "ablation" and not model.networks:
        parser.error("the ablation needs a model with networks")
    reports[args.report](model, read_cases(args.folder, model))


if __name__ == "__main__":
    main()
