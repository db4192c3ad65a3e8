"""Try kernels in (onset, tempo) against the decoder's kernels in tempo alone.

Both models are fitted by the same maximum likelihood on the same steps, and decode the same evidence through the same
code under the same settings. First, `streamer.gaussian` solves the two-dimensional model exactly on short excerpts, to
show that the compiled trial finds its maximum.
"""

import argparse
import math
from itertools import product
from pathlib import Path

import numpy as np
import tempo_kernel
from labelled import Case, read_cases

from streamer.decoder.classes import HEADS, STEP
from streamer.decoder.forward import NO_ARC
from streamer.decoder.opening import openings_after
from streamer.decoder.timing import SHORTEST_STEP, jitter_scale, log_peak, variances
from streamer.engines.guidance import Guidance, gather_evidence
from streamer.engines.parse import chord_times
from streamer.evaluation.metrics import correction_cost
from streamer.gaussian import Factor, Kernel, most_likely
from streamer.metre import TICKS
from streamer.model import load_model
from streamer.training.corpus.files import corpus_files, read_pieces
from streamer.training.corpus.labels import steps
from streamer.training.corpus.piece import beat_quarters, in_score
from streamer.training.counted.timing import FIRST_GUESS
from streamer.training.simulate.arrange import top_line

FITTED_STEPS, EXCERPT_STEPS = 300, 4
# Whether steps have their predictive normaliser, the least wander, and a factor on the transitions' scores.
SETTINGS = list(product((False, True), (0.015**2, 0.04**2), (1.0, 1.4)))


def labelled_steps(performances):
    runs = []
    for notes in performances:
        notes = notes[in_score(notes)]
        notes = notes[steps(notes) >= 0]
        stepped = np.append(True, steps(notes)[1:] > 0)
        seconds = np.diff(chord_times(notes["onset"])[stepped])
        beats = np.diff(notes["quarter"][stepped]) / beat_quarters(notes[stepped])[:-1]
        usable = np.flatnonzero((seconds >= SHORTEST_STEP) & (beats > 0))[:FITTED_STEPS]
        runs.append((seconds[usable], np.log(seconds[usable] / beats[usable]), usable == usable[0]))
    return [np.concatenate(column) for column in zip(*runs, strict=True)]


def with_lateness(manners):
    return np.array([(*manner, 0.0) for manner in manners.tolist()], tempo_kernel.LATE_MANNER)


def top_line_of(case):
    """All through the piece, which gives more notes than the `melody` cut."""
    notes = top_line(case.true.notes)
    notes["sustain"] = notes["offset"]
    return Case(case.name, case.true._replace(notes=notes), case.model)


class Problems:
    """The evidence for some cases, as the final or the live pass gets it."""

    def __init__(self, model, cases, live=False):
        self.weights, self.graph, self.live = model.live if live else model.final, model.graph(), live
        self.search, self.cases = model.search(self.graph.metres, self.weights), []
        for case in cases:
            onset, pitch = case.heard["onset"], case.heard["pitch"]
            gaps = np.diff(onset, prepend=-np.inf, append=np.inf)
            times, gaps = (onset, gaps[:-1]) if live else (chord_times(onset), np.minimum(gaps[:-1], gaps[1:]))
            chance = model.networks and (case.live_chance if live else case.final_chance)
            evidence = gather_evidence(model, self.weights, Guidance(), times, pitch, gaps, chance)
            openings = openings_after(self.graph, times[0], None, self.weights.first_downbeat).hypotheses
            self.cases.append((case.true.notes, openings, evidence))

    def rates(self, manners, predictive=False, wander=0.0, transition=1.0):
        """Each case's correction rate, in percent."""
        manners = manners.copy()
        search = self.search._replace(arc_scores=transition * self.search.arc_scores)
        rates = []
        manners["wander"] = np.maximum(manners["wander"], wander)
        for notes, openings, evidence in self.cases:
            path, leaders = tempo_kernel.decode(search, manners, openings, evidence, self.weights.capacity, predictive)
            arcs = (leaders if self.live else path)["arc"]
            found = np.cumsum(np.where(arcs == NO_ARC, 0, search.arcs["ticks"][arcs])) / TICKS
            order = np.flatnonzero(in_score(notes))
            order = order[np.argsort(notes["quarter"][order], kind="stable")]
            rates.append(
                100 * correction_cost(np.diff(notes["quarter"][order]), np.diff(found[order])) / len(order[1:])
            )
        return np.array(rates)


def general_model(search, manners, opening, times, arcs):
    """The (onset, tempo) model as factors, for notes that all step along `arcs`."""
    yield Factor(["state0"], {(opening["state"],): Kernel(["u0"], [opening["mean"]], [[1 / opening["variance"]]])})
    yield Kernel.conditional("e0", variance=manners["lateness"][0])
    for n, seconds in enumerate(np.diff(times), 1):
        table, scale = {}, math.sqrt(jitter_scale(seconds))
        for a, k in product(arcs, range(len(manners))):
            arc, manner, (drift, noise) = search.arcs[a], manners[k], variances(manners, k, seconds)
            heard = {f"u{n}": 1, f"e{n}": scale, f"e{n - 1}": -scale}
            kernel = (
                Kernel.conditional(f"u{n}", {f"u{n - 1}": 1}, variance=drift)
                * Kernel.conditional(f"e{n}", variance=manner["lateness"])
                * Kernel.conditional("heard", heard, mean=manner["bias"] + arc["log_beats"], variance=noise)
            )
            peak = search.arc_scores[a] + log_peak(manner["share"], drift + noise + scale**2 * manner["lateness"])
            kernel *= Kernel(log_height=peak - kernel.log_height)
            table[arc["source"], arc["target"], a, k] = kernel.fix({"heard": math.log(seconds)})
        yield Factor([f"state{n - 1}", f"state{n}", f"arc{n}", f"manner{n}"], table)


def agrees_with_general_model(problems, manners, openings, evidence):
    """On a case's first steps, by timing alone, over the arcs that its best path takes there."""
    path, _ = tempo_kernel.decode(problems.search, manners, openings, evidence[:100], problems.weights.capacity)
    stepped = np.flatnonzero(path["move"] == STEP)[: EXCERPT_STEPS + 1]
    arcs, excerpt, opening = np.unique(path["arc"][stepped[1:]]), evidence[stepped], openings[path["state"][:1]]
    excerpt["step"], excerpt["tempo_precision"], excerpt["stay"][:, HEADS["move"]] = 0, 0, -np.inf
    scores = np.full(len(problems.search.arcs), -np.inf)
    scores[arcs] = problems.search.arc_scores[arcs]
    search = problems.search._replace(arc_scores=scores, beam=math.inf)
    found, _ = tempo_kernel.decode(search, manners, opening, excerpt, 20_000, thinned=False)
    best, last = most_likely(general_model(search, manners, opening[0], excerpt["time"], arcs)).values, len(found) - 1
    choices = [(best[f"arc{n}"], best[f"manner{n}"]) for n in range(1, len(found))]
    same_peak = np.allclose([best[f"u{last}"], best[f"e{last}"]], found[["mean", "late"]][last].tolist(), atol=1e-8)
    return same_peak and choices == found[["arc", "manner"]][1:].tolist()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path, help="note tables to fit on")
    parser.add_argument("dev", type=Path, help="note tables to compare on")
    parser.add_argument("--notes", type=int, help="from the start of each piece (default: all)")
    args = parser.parse_args()
    default, plain = load_model(), load_model("cc0")
    whole = read_cases(args.dev, default, "whole", args.notes)
    works = {piece.work: piece.notes for file in corpus_files([args.train]) for piece in read_pieces(file)}
    fitted, held_out = labelled_steps(works.values()), labelled_steps(case.true.notes for case in whole)
    start = with_lateness(FIRST_GUESS)
    one = tempo_kernel.fit(start, fitted)
    start["lateness"] = start["jitter"] = FIRST_GUESS["jitter"] / 3  # the same variance of an interval
    two = tempo_kernel.fit(start, fitted)
    print(
        "log likelihood of a held-out step:", *(f"{tempo_kernel.log_likelihood(m, *held_out):.3f}" for m in (one, two))
    )

    final = Problems(default, whole)
    checked = two.copy()
    checked["wander"] = np.maximum(two["wander"], SETTINGS[0][1])
    agreed = sum(agrees_with_general_model(final, checked, *case[1:]) for case in final.cases)
    print(f"the trial finds the general model's maximum on {agreed} of {len(whole)} excerpts")
    print("correction rate: as shipped | best setting: tempo, both, difference | mean of settings: the same")
    for name, model, problems in (
        ("whole", default, final),
        ("live", default, Problems(default, whole, live=True)),
        ("melody", default, Problems(default, read_cases(args.dev, default, "melody"))),
        ("top lines", default, Problems(default, [top_line_of(case) for case in whole])),
        ("no networks", plain, Problems(plain, whole)),
    ):
        rates = [np.array([problems.rates(manners, *setting) for setting in SETTINGS]) for manners in (one, two)]
        cells = [f"{problems.rates(with_lateness(model.arrays['timing/manners'])).mean():.2f}"]
        for a, b in ([each[each.mean(axis=1).argmin()] for each in rates], [each.mean(axis=0) for each in rates]):
            error = np.std(b - a, ddof=1) / math.sqrt(len(a))
            cells.append(f"{a.mean():.2f} {b.mean():.2f} {np.mean(b - a):+.2f} ± {error:.2f}")
        print(f"{name:12}", " | ".join(cells), flush=True)


if __name__ == "__main__":
    main()
