"""Verses, labels, fingering and single signs: typed, laid over those that were heard, and written in every format."""

import random
import subprocess
import xml.etree.ElementTree as ET
from fractions import Fraction
from itertools import product

import pytest
from msgspec.structs import replace
from written import assert_valid, by_rule, exported, line, musicxml, note, numbered, through_musescore

from streamer import InputError
from streamer.marks import KINDS
from streamer.notation.basics.sheet import printable
from streamer.notation.basics.user_marks import read_lyric, read_mark, with_mark
from support.parts import need_program

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]
SIGNS = [sign for kind in KINDS.values() for sign in kind.signs]


def tune(count=16, shares=(0.9,)):
    notes = line([SCALE[k % 8] for k in range(count)], duration=Fraction(1))
    ends = (each.onset + shares[each.id % len(shares)] / 2 for each in notes)
    return [replace(each, offset=end, sustain=end) for each, end in zip(notes, ends, strict=True)]


def typed(notes, *edits):
    """Each edit is a note, a field, what is typed, and perhaps a last note."""
    notes = list(notes)
    for id, field, *given in edits:
        mark = read_lyric(*given) if field == "lyric" else read_mark(field, *given)
        notes[id] = replace(notes[id], marks=with_mark(notes[id].marks, mark))
    return notes


def holders(notes, tag):
    return [int(each.get("id")[1:]) for each in musicxml(notes).iter("note") if each.find(f".//{tag}") is not None]


def drawn_text(notes):
    return "".join(ET.fromstring(exported(notes, "svg")).itertext())


@pytest.fixture(scope="module")
def marked():
    signs = [(2 * k, "mark", sign) for k, sign in enumerate(SIGNS)]
    words = [(1, "section", 'A <&> "%'), (3, "text", "dolce & più"), (0, "tempo_mark", "Allegro 96"), (2, "finger", 3)]
    return typed(tune(2 * len(SIGNS) + 2), *signs, *words, (0, "lyric", "two", 2), (0, "lyric", "three", 3))


@pytest.mark.parametrize("sign", SIGNS)
def test_each_sign_shows_in_each_writer_and_can_be_taken_away(sign):
    plain, added = tune(), typed(tune(), (5, "mark", sign))
    for format in ("musicxml", "abc"):
        assert exported(added, format) != exported(plain, format)
        for removal in (f"no {sign}", ""):
            assert exported(typed(added, (5, "mark", removal)), format) == exported(plain, format)


def test_they_are_valid_musicxml_which_musescore_keeps(marked, tmp_path):
    assert_valid(content := exported(marked, "musicxml"))
    theirs = ET.parse(through_musescore(content, tmp_path / "out.musicxml"))
    found = {tag: [each.text for each in theirs.iter(tag)] for tag in ("fingering", "rehearsal", "per-minute", "text")}
    assert found == {"fingering": ["3"], "rehearsal": ['A <&> "%'], "per-minute": ["96"], "text": ["two", "three"]}
    assert all(theirs.find(f".//{tag}") is not None for tag in ("accent", "tenuto", "sfz", "wedge", "slur"))


def test_abc_and_the_picture_have_the_words_as_text(marked, tmp_path):
    (tmp_path / "in.abc").write_bytes(abc := exported(marked, "abc"))
    assert all(each in abc for each in (b'Q:"Allegro" 1/4=96', b"!3!", rb'"^A <\u0026> \u0022\u0025"', b"\nw:two *"))
    command = [need_program("abc2midi"), "in.abc", "-o", "out.mid"]
    assert "Error" not in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert all(each in drawn_text(marked) for each in ('A <&> "%', "dolce & più", "Allegro", "= 96", "three"))


def test_one_heard_dot_or_slur_is_removed_and_the_others_stay():
    assert holders(typed(tune(8, [0.2]), (3, "mark", "no staccato")), "staccato") == [0, 1, 2, 4, 5, 6, 7]
    slurred = tune(12, [1.05, 1.05, 1.05, 0.6])
    assert holders(typed(slurred, (6, "mark", "no slur")), "slur") == [0, 3, 8, 11]
    assert holders(typed(slurred, (2, "mark", "slur", 5)), "slur") == [2, 5, 8, 11]


def test_a_slur_whose_last_note_has_gone_ends_before_it():
    notes = typed(tune(), (2, "mark", "slur", 6))
    notes[6] = replace(notes[6], omitted="deleted")
    assert holders(notes, "slur") == [2, 5]


def test_a_label_outlasts_its_note_and_a_finger_does_not():
    notes = typed(tune(), (4, "section", "Chorus"), (4, "finger", 2))
    notes[4] = replace(notes[4], omitted="deleted")
    score = musicxml(notes)
    assert (score.findtext(".//measure[@number='2']//rehearsal"), score.find(".//fingering")) == ("Chorus", None)


@pytest.mark.parametrize(
    "text, words, counts",
    [
        ("Lento", ["Lento"], []),
        ("72", [], ["72"]),
        ("Vivo (♩ = 144)", ["Vivo "], ["144"]),
        ("", [], []),
        ("auto", [], ["120"]),
    ],
)
def test_the_tempo_mark_is_set_hidden_or_left_as_heard(text, words, counts):
    score = musicxml(typed(tune(), (1, "tempo_mark", "Presto"), (1, "tempo_mark", text)))
    assert [[each.text for each in score.iter(tag)] for tag in ("words", "per-minute")] == [words, counts]


@pytest.mark.parametrize(
    "edit, cause",
    [
        (("mark", "wiggle"), "not one of"),
        (("mark", "staccato", 4), "stands at one note"),
        (("finger", 6), "from 1 to 5"),
        (("tempo_mark", "0"), "from 1 to 999"),
        (("text", "x" * 201), "at most 200"),
        (("lyric", "la", 10), "from 1 to 9"),
    ],
)
def test_what_cannot_be_written_is_refused(edit, cause):
    with pytest.raises(InputError, match=cause):
        typed(tune(), (0, *edit))


def test_abc_has_a_line_of_words_under_every_line_of_music():
    notes = tune(32)
    notes[17] = replace(notes[17], lyric="late")
    lines = [each for each in exported(notes, "abc").decode().splitlines() if each.startswith("w:")]
    assert [each[2:].split() for each in lines] == [["*"] * 16, ["*", "late", *["*"] * 14]]


def test_a_word_that_is_sung_over_several_notes_has_a_line():
    notes = [
        replace(each, lyric={0: "oh", 2: "ma-", 4: "ny", 5: "more", 15: "end"}.get(each.id, "")) for each in tune()
    ]
    assert holders(notes, "extend") == [0]


def test_invisible_letters_that_spelling_needs_are_kept():
    persian, family = "می\u200cشود", "👩\u200d👧"
    assert [printable(each) for each in (persian, family, "Lie\u00adder")] == [persian, family, "Lie\u00adder"]
    assert printable("a\u202eb\x00c\ufffe\ufdd0") == "ab c"
    notes = typed(tune(), (0, "lyric", persian, 2), (1, "lyric", "a_b♭", 2), (2, "lyric", "Lie\u00adder", 2))
    assert all(each in drawn_text(notes) for each in (persian, "a_b♭", "Lieder"))


@pytest.mark.parametrize(
    "other, key, signs", [(78, "C", ["sharp"]), (77, "C", []), (77, "G", ["natural"]), (78, "G", [])]
)
def test_a_trill_has_the_accidental_that_the_key_lacks(other, key, signs):
    shake = ((other, 76)[k % 2] for k in range(8))
    trill = [
        note(p, 0, ornament="trill", onset=k / 8, offset=(k + 1) / 8, key=key, duration=2) for k, p in enumerate(shake)
    ]
    assert [each.text for each in musicxml(numbered(trill)).iter("accidental-mark")] == signs


EDITS = [("mark", sign) for sign in (*SIGNS, "", "no slur", "no hairpin")]
EDITS += [
    ("section", "B"),
    ("text", "più"),
    ("tempo_mark", "Lento 50"),
    ("finger", 1),
    ("lyric", "la-", 2),
    ("lyric", "x", 3),
]


@pytest.mark.parametrize("seed", range(25))
def test_any_marks_on_a_song_with_repeats_give_a_valid_score_whose_lines_all_end(seed):
    chance = random.Random(seed)
    verse = [(chance.choice(SCALE), length) for _ in range(5) for length in chance.choice([(1, 1, 2), (2, 2), (1, 3)])]
    sung = [(72, 1), *verse, (60, 4), *verse, (67, 2), (64, 6)]
    notes = line(*zip(*sung, strict=True), start=3, part=chance.choice(["voice", "keys"]))
    notes = by_rule([*notes, *line([48, 55] * 12, [2], start=4, staff=2)])
    for _ in range(30):
        field, *given = chance.choice(EDITS)
        spans = field == "mark" and given[0] in ("slur", "crescendo", "diminuendo", "pedal")
        notes = typed(notes, (chance.randrange(len(notes)), field, *given, *[chance.randrange(len(notes) + 2)] * spans))
    for id in chance.sample(range(len(notes)), 2):
        notes[id] = replace(notes[id], omitted="deleted")
    options = {"repeats": seed % 3 > 0, "lead_sheet": seed % 4 == 0}
    assert_valid(content := exported(notes, "musicxml", **options))
    for part, tag in product(ET.fromstring(content).iter("part"), ("slur", "wedge", "pedal")):
        for number in {each.get("number") for each in part.iter(tag)}:
            ends = [each.get("type") == "stop" for each in part.iter(tag) if each.get("number") == number]
            assert ends == [False, True] * (len(ends) // 2), tag
    assert exported(notes, "abc", **options).count(b"!<(!") == exported(notes, "abc", **options).count(b"!<)!")
