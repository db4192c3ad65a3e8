"""What each part of the engine adds, how well confidence is calibrated, and how many kernels are kept."""

import argparse
import math
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from labelled import final_scores, means, parse, read_cases, score
from msgspec import structs

from streamer.decoder.forward import NO_ARC
from streamer.decoder.opening import open_phrase
from streamer.decoder.trellis import decode
from streamer.evaluation.metrics import calibration_error
from streamer.evidence import hearing
from streamer.evidence.classes import STEP
from streamer.metre import Metre
from streamer.model import load_model
from streamer.training.calibration import final_outcomes, fit_calibration, live_outcomes, regressors
from streamer.training.fit import assemble
from streamer.transcriber.guidance import Guidance, gather_evidence

PIECE_BACK_OFF = 30


def reweighted(model, **changes):
    return replace(model, final=structs.replace(model.final, **changes))


def reestimated_scores(model, cases):
    """Count the steps of a first parse, mix them into the rhythm model, and decode again (Raphael 2005)."""
    scores = []
    for case in cases:
        first = parse(model, case)
        arcs, used = first.graph.arcs, first.parse.path["arc"][1:]
        counts = np.bincount(used[used != NO_ARC], minlength=len(arcs))
        visits = np.bincount(arcs["source"], counts)[arcs["source"]]
        gain = np.log((counts / np.exp(arcs["log_chance"]) + PIECE_BACK_OFF) / (visits + PIECE_BACK_OFF))
        search = model.search(first.graph.metres, model.final)
        fitted = search.arc_scores.copy()
        search.arc_scores[:] = np.minimum(fitted + model.final.transition * gain * ~arcs["changes_metre"], 0)
        scores.append(score(case, parse(model, case)))
        search.arc_scores[:] = fitted
    return means(scores)


def ablation(model, cases):
    tables = {name: array for name, array in model.arrays.items() if not name.startswith("network/")}
    unsketched = {name: 0 * array for name, array in model.arrays.items() if "sketch_in" in name or ".write." in name}
    deaf = replace(model, arrays={**model.arrays, **unsketched})
    trials = {
        "everything": (model, cases),
        "no networks": (assemble(tables, {}), cases),
        "the causal network alone": (model, [_live_only(case) for case in cases]),
        "sketch and combs silenced": (deaf, [replace(case, model=deaf) for case in cases]),
        "no step or phase evidence": (reweighted(model, step=0, phase=0), cases),
        "no strength, count or metre evidence": (reweighted(model, strength=0, count=0, metre=0), cases),
        "no tempo evidence": (reweighted(model, period=0), cases),
        "no ornament move": (reweighted(model, ornament_bonus=-100), cases),
        "no fitted transitions": (reweighted(model, transition=0), cases),
    }
    for name, trial in trials.items():
        print(f"{name:38}", final_scores(*trial), flush=True)
    with mock.patch.object(hearing, "second_stretch", return_value=1):
        print(f"{'one hearing':38}", final_scores(model, [replace(case) for case in cases]))
    print(f"{'rhythm re-estimated from the piece':38}", reestimated_scores(model, cases))


def _live_only(case):
    copy = replace(case)
    copy.final_chance = case.live_chance
    return copy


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
            sizes += [*decode(bounded, open_phrase(model.graph(metres), 0, None).hypotheses, evidence, 20_000).kernels]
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
