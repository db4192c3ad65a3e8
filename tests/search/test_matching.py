"""The search itself, among tunes that are much alike."""

from pathlib import Path

import numpy as np
import pytest

from streamer.search import align
from streamer.search.catalogue import Catalogue
from streamer.search.lattice import FRAME, MOST_NOTES, build_lattice
from streamer.search.melody import LINE
from streamer.search.tunes import Tune

SCALE = np.array([55, 57, 59, 60, 62, 64, 65, 67, 69, 71, 72, 74, 76])
WANTED = range(3, 300, 30)


def line_of(pitches, lengths):
    return np.array(list(zip(np.cumsum(lengths) - lengths, lengths, pitches, strict=True)), LINE)


def catalogue_of(lines):
    return Catalogue([(Path(f"{at}.mid"), Tune("", None, [line.tobytes()])) for at, line in enumerate(lines)])


@pytest.fixture(scope="module")
def lines():
    rng = np.random.default_rng(0)
    degrees = np.abs(rng.choice([-3, -2, -1, -1, 0, 0, 1, 1, 2, 3], (300, 80)).cumsum(axis=1) % 24 - 12)
    return [line_of(SCALE[each], rng.choice([0.25, 0.5, 0.5, 1], 80)) for each in degrees]


@pytest.fixture(scope="module")
def catalogue(lines):
    return catalogue_of(lines)


def hum(notes, key=0.0, tempo=1.0, drift=0.0, slowing=1.0, heard=lambda index: True):
    rng, progress = np.random.default_rng(1), np.linspace(0, 1, len(notes))
    frames = (notes["length"] / tempo * slowing**progress * rng.uniform(0.9, 1.1, len(notes)) / FRAME).astype(int)
    pitch = np.repeat(notes["pitch"] + key + drift * progress + rng.normal(0, 0.2, len(notes)), frames)
    onsets = FRAME * (frames.cumsum() - frames)
    return build_lattice(pitch, np.array([onset for index, onset in enumerate(onsets) if heard(index)]))


def with_wrong_notes(notes):
    notes = notes.copy()
    notes["pitch"][[4, 9, 14]] += np.array([2, 12, 3], np.uint8)
    return notes


def with_an_extra_note(notes):
    notes = np.insert(notes, 8, notes[8])
    notes["length"][8:10] /= 2
    notes["pitch"][9] += 2
    return notes


FAULTS = {
    "low and slow": lambda notes: hum(notes, key=-17.4, tempo=0.6),
    "high and fast": lambda notes: hum(notes, key=24.5, tempo=2.2),
    "sinking and slowing": lambda notes: hum(notes, drift=-2, slowing=1.5),
    "wrong notes": lambda notes: hum(with_wrong_notes(notes)),
    "missing notes": lambda notes: hum(np.delete(notes, [5, 12])),
    "an extra note": lambda notes: hum(with_an_extra_note(notes)),
    "slurred": lambda notes: hum(notes, heard=lambda index: index % 3 != 2),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_query_from_the_middle_is_found_and_placed(lines, catalogue, fault):
    for tune in WANTED:
        first = 10 + tune % 47
        best = catalogue.search(FAULTS[fault](lines[tune][first : first + 18]))[0]
        assert best.tune == str(tune)
        assert best.start == pytest.approx(lines[tune]["onset"][first], abs=1)


def test_place_key_and_tempo_in_the_library_make_no_difference(lines):
    passage = lines[0][30:50]
    moved = line_of(passage["pitch"] + 7, passage["length"] * 3)
    padding = lines[1:13]  # the last copy lies across two blocks of the table
    filler = line_of([40] * (count := align.BLOCK - 12 * 81 - 2 * 21 - 10), [1] * count)
    matches = catalogue_of([passage, moved, *padding, filler, passage, lines[0][25:55]]).search(hum(passage), 4)
    assert {match.tune for match in matches} == {"0", "1", "15", "16"}
    assert [match.score for match in matches] == pytest.approx([matches[0].score] * 4, abs=0.002)


def test_a_query_may_run_past_both_ends_of_a_cut_tune(lines):
    catalogue = catalogue_of([lines[0][23:39], *lines[1:]])
    assert catalogue.search(hum(lines[0][20:42]))[0].tune == "0"


def test_no_match_runs_from_one_tune_into_the_next(lines):
    passage = lines[0][:20]
    whole, *halves = catalogue_of([passage[:10], passage[10:], passage]).search(hum(passage))
    assert whole.tune == "2"
    assert all(half.score < whole.score / 2 for half in halves)


def test_scores_sharpen_as_the_query_grows(lines, catalogue):
    results = [catalogue.search(hum(lines[7][:count])) for count in (4, 10, 22)]
    scores = [[match.score for match in matches] for matches in results]
    assert all(len(each) == 10 and each == sorted(each, reverse=True) for each in scores)
    assert scores[0][0] < 0.5 < 0.9 < scores[2][0]
    assert scores[0][0] < scores[1][0] < scores[2][0]
    assert scores[2][1] < 0.5
    assert catalogue_of(lines[8:]).search(hum(lines[7][:22]))[0].score < 0.5


def test_a_long_query_is_matched_by_its_latest_notes(lines, catalogue):
    assert catalogue.search(hum(np.concatenate([lines[1], lines[2][:MOST_NOTES]])))[0].tune == "2"


def test_next_to_nothing_can_be_searched(catalogue):
    assert catalogue.search(build_lattice(np.full(50, np.nan), np.zeros(1))) == []
    assert catalogue_of([]).search(build_lattice(np.full(50, 60.0), np.zeros(1))) == []
    for pitch in ([60.0, 60.0], [np.nan] * 30 + [60.0] * 3):
        matches = catalogue.search(build_lattice(np.array(pitch), np.array([0, 0.1, 9])))
        assert len(matches) == 10
        assert all(0 <= match.score < 0.1 for match in matches)


def test_a_short_tune_beats_a_medley_that_quotes_it(lines):
    medley = np.concatenate(lines[:20])
    best, second = catalogue_of([medley, lines[3]]).search(hum(lines[3][10:30]))
    assert (best.tune, second.tune) == ("1", "0")
    assert best.score > 2 * second.score > 0
