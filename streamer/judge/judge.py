"""Choose among the complete readings of a piece."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.judge.barring import Barring, joined
from streamer.judge.candidates import ScoredPath
from streamer.judge.chain import TIMED_SLOTS, gap_bins
from streamer.judge.families import FAMILIES, family_of
from streamer.judge.network import Chain, JudgeNetwork
from streamer.judge.onsets import Onsets, describe_onsets
from streamer.judge.pulses import UNIT, WORST_MISFIT, Pulse, SteadyTempo, distinct_curves, plausible_pulses
from streamer.judge.ranking import MOST_PULSES, pulse_odds, rank, sections
from streamer.metre import Metre

NEAR_TEMPO, NAMED_TEMPO_SPREAD, NAMED_TEMPO_REACH = 0.16, 0.1, 0.4  # log units
COMMON_FAMILIES = [family_of(Metre(*pair)) for pair in ((3, 4), (4, 4), (6, 8))]
MOST_BEATS, QUICK_BEATS, QUICK_PULSES, QUICK_MISFIT = 5, 2, 3, 0.85
WIDEST_CHORD, SPREAD_COST = 0.11, 4.0  # seconds, and nats: a note that much early is more often one after a dot
UNEVEN_STALL_COST = 3.0  # or the long beat of five or seven passes for a stall
QUICKEST_QUARTER = 0.3  # seconds; five beats that are quicker are written as eighths


class Before(NamedTuple):
    """The reading of the first `notes` is settled, and ends like this."""

    notes: int
    metre: Metre
    position: float  # beats from the bar line
    tempo: float
    pulse_odds: float  # log odds for going on in this metre and tempo
    bar_line_nats: float  # against leaving this place in the bar


class Question(NamedTuple):
    """`view` is the two-sided network's for `notes`, and `curve` is a tempo curve from another reading."""

    notes: PlayedNotes
    sung: bool
    view: Array | None = None
    curve: Array | None = None
    metre: Metre | None = None  # as named by the user
    tempo: float | None = None
    before: Before | None = None
    favoured: tuple[Metre, float, float] | None = None  # a metre and a tempo, and log odds for them
    from_the_start: bool = True  # whether the first note is where the player began
    heard: Array | None = None  # the two-sided network's chances
    swing: bool = True  # whether it may be found
    quick: bool = False  # fewer readings are tried, and none that changes its metre


class Verdict(NamedTuple):
    """A reading of the notes that were not settled."""

    barring: Barring
    probability: float


class Scored(NamedTuple):
    """The onsets from the last settled one on."""

    chains: list[Chain]
    heard: Array | None
    of_note: Array  # for the notes that are not settled


class Judge:
    def __init__(self, arrays: Mapping[str, Array], tables: Mapping[str, Array]) -> None:
        """`arrays` are a model's `judge` section, and `tables` all its arrays."""
        self.network, self._steady = JudgeNetwork(arrays), SteadyTempo(tables)

    def readings(self, question: Question) -> list[Verdict]:
        """The likeliest first. There are none if the judge does not know the named metre or tempo."""
        chains, heard, of_note = self.score(question)
        if not chains:
            return []
        parts, most = [], QUICK_PULSES if question.quick else MOST_PULSES
        for span in [slice(0, len(chains[0].gaps))] if question.quick else sections(chains):
            own = of_note[(of_note >= span.start) & (of_note < span.stop)] - span.start
            if len(own):
                part = None if heard is None else heard[span]
                opens = question.from_the_start and not (question.before or span.start)
                parts.append((own, rank(self.network, [chain.part(span) for chain in chains], most, opens, part)))
        # Only the longest section has alternatives.
        longest, verdicts = max(range(len(parts)), key=lambda k: len(parts[k][0])), []
        barrings = [_barring(ranked[0].candidate, own, question) for own, ranked in parts]
        for k, (candidate, probability) in enumerate(parts[longest][1]):
            if k:
                barrings[longest] = _barring(candidate, parts[longest][0], question)
            verdicts.append(Verdict(joined(barrings), probability))
        return verdicts

    def chance_of_pulse(self, question: Question, metre: Metre, tempo: float) -> float:
        """The chance that its notes, by themselves, have such bars at such a tempo, or at half or twice it."""
        if not (chains := self.score(question).chains):
            return 0.0
        scores = pulse_odds(self.network, chains)
        chances = np.exp(scores - np.logaddexp.reduce(scores))
        return float(chances @ [_is_like(chain, metre, tempo) for chain in chains])

    def chains_under(self, question: Question, pulses: Sequence[tuple[int, Array]]) -> list[Chain]:
        """For pulses that are settled. Each is a family, and the log seconds of a beat at each onset."""
        onsets = describe_onsets(question.notes, question.sung)
        scorer = self.network.scorer(onsets, [own for _, own in pulses], _at_onsets(question.view, onsets))
        return [_guided(scorer(Pulse(k, UNIT, family, 0.0)), question) for k, (family, _) in enumerate(pulses)]

    def score(self, question: Question) -> Scored:
        onsets = describe_onsets(question.notes, question.sung)
        times, given = onsets.rows["time"], _at_onsets(question.curve, onsets)
        curves = distinct_curves([self._steady(times), *([] if given is None else [given])])
        pulses = _allowed(plausible_pulses(times, curves, np.inf), curves, question)
        settled = question.before.notes if question.before else 0
        span = slice(onsets.of_note[settled - 1] if settled else 0, None)
        scorer = self.network.scorer(onsets, curves, _at_onsets(question.view, onsets))

        def scored(some: Iterable[Pulse]) -> list[Chain]:
            return [_guided(scorer(pulse).part(span) if span.start else scorer(pulse), question) for pulse in some]

        # The rarer metres are tried only at the beats that do best in the common ones.
        first = [pulse for pulse in pulses if pulse.family in COMMON_FAMILIES or question.metre] or pulses
        if chains := scored(first):
            scores = pulse_odds(self.network, chains)
            beats = list(dict.fromkeys(chains[k].pulse[:2] for k in np.argsort(-scores, kind="stable")))
            best = beats[: QUICK_BEATS if question.quick else MOST_BEATS]
            known = [family_of(question.before.metre)] if question.before else []
            chains += scored(p for p in pulses if p not in first and (p[:2] in best or p.family in known))
        heard = None if self.network.sees_view else _at_onsets(question.heard, onsets)
        return Scored(chains, None if heard is None else heard[span], onsets.of_note[settled:] - span.start)


def _at_onsets(by_note: Array | None, onsets: Onsets) -> Array | None:
    return None if by_note is None else by_note[np.flatnonzero(np.diff(onsets.of_note, prepend=-1))]


def _allowed(pulses: Sequence[Pulse], curves: Sequence[Array], question: Question) -> list[Pulse]:
    """The pulses that agree with what the user named, and of those the ones that fit."""
    pulses = [pulse for pulse in pulses if question.swing or not FAMILIES[pulse.family].metre.swing]
    if named := question.metre:
        families = family_of(named), family_of(Metre(named.numerator, named.denominator, swing=named == Metre(4, 4)))
        pulses = [pulse for pulse in pulses if pulse.family in families]
    if question.tempo is not None:
        misses = [np.median(curve) - question.tempo for curve in curves]
        pulses = [p for p in pulses if abs(misses[p.curve] + np.log(p.beat / UNIT)) < NAMED_TEMPO_REACH]
    best = min((pulse.misfit for pulse in pulses), default=0.0)
    return [pulse for pulse in pulses if pulse.misfit <= best + (QUICK_MISFIT if question.quick else WORST_MISFIT)]


def _guided(chain: Chain, question: Question) -> Chain:
    """The chain with its odds under the named tempo and the notes before. A voice sings one note at a time."""
    bonus, before, (_, beat_slots, _) = 0.0, question.before, FAMILIES[chain.pulse.family]
    in_chord = TIMED_SLOTS[chain.pulse.family, gap_bins(chain.gaps), 0] == 0
    if question.sung:
        chain.timed[in_chord, 0] = -30
    else:
        chain.timed[in_chord & (chain.gaps * np.exp(chain.tempo) > WIDEST_CHORD), 0] -= SPREAD_COST
    if FAMILIES[chain.pulse.family].metre.beats in (5, 7):
        chain.untimed[:] -= UNEVEN_STALL_COST
    if question.tempo is not None:
        bonus -= 0.5 * ((chain.mean_tempo - question.tempo) / NAMED_TEMPO_SPREAD) ** 2
    if question.favoured:
        metre, tempo, odds = question.favoured
        same_beat = abs(chain.tempo[-24:].mean() - tempo) < NEAR_TEMPO
        bonus += odds * same_beat * (1 if chain.pulse.family == family_of(metre) else 0.4)
    if before and chain.pulse.family == family_of(before.metre):
        near = abs(chain.tempo[:16].mean() - before.tempo) < 2 * NEAR_TEMPO
        bonus += before.pulse_odds * (1 if near else 0.5)
        if near:
            chain.slots[0] = -before.bar_line_nats
            chain.slots[0, round(before.position * beat_slots) % FAMILIES[chain.pulse.family].bar_slots] = 0
    return chain._replace(bonus=float(bonus))


def _is_like(chain: Chain, metre: Metre, tempo: float) -> bool:
    own, doublings = FAMILIES[chain.pulse.family].metre, (chain.mean_tempo - tempo) / np.log(2)
    duple = own.beats % 2 == 0 == metre.beats % 2
    if own.compound != metre.compound or not (duple or own.beats == metre.beats):
        return False
    scales = (0, 1, -1) if duple and not own.compound else (0,)
    return any(abs(doublings - scale) * np.log(2) < NEAR_TEMPO for scale in scales)


def _barring(candidate: ScoredPath, of_note: Array, question: Question) -> Barring:
    """In the metre that was named or that went before, if it sounds the same, and else in the usual one."""
    metre = candidate.family.metre
    if metre.beats == 5 and np.exp(candidate.chain.mean_tempo) < QUICKEST_QUARTER:
        metre = Metre(5, 8)
    known = question.metre, question.before.metre if question.before else None
    alike = (each for each in known if each and family_of(each) == candidate.chain.pulse.family)
    return candidate.barring(next(alike, metre), of_note)
