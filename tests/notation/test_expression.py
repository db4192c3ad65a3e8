"""Dynamics, hairpins, staccato, slurs, pedal and fermatas: there when they were played, and only then."""

import subprocess
import xml.etree.ElementTree as ET

import mido
import numpy as np
import pytest
from msgspec import UNSET
from msgspec.structs import replace
from written import assert_valid, by_rule, exported, line, musicxml, note, read_back, through_musescore

from streamer import InputError
from streamer.marks import KINDS
from streamer.notation.marks.expression import find_expression
from streamer.score import Mark
from support.parts import need_program

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]
HEARD = "dynamics", "hairpins", "staccato", "slurs", "pedal", "fermatas"
ELEMENTS = dict(zip(HEARD, ("dynamics", "wedge", "staccato", "slur", "pedal", "fermata"), strict=True))


def heard(notes, kind):
    """By note: a line's last note, or else the mark's value."""
    marks = (each for each in find_expression(notes) if each.mark.kind == kind)
    return {id: mark.through if KINDS[kind].spans else mark.value for id, mark in marks}


def tune(count, touch=0.9, length=1):
    return line([SCALE[k % 8] for k in range(count)], [length], touch=touch, duration=length, spelling="")


def at_velocities(velocities, scatter=0, seed=0):
    noisy = np.random.default_rng(seed).normal(velocities, scatter).round().astype(int).tolist()
    return [replace(each, velocity=velocity) for each, velocity in zip(tune(len(noisy)), noisy, strict=True)]


def held_for(notes, shares):
    ends = (each.onset + float(each.duration) / 2 * shares[k % len(shares)] for k, each in enumerate(notes))
    return [replace(each, offset=end, sustain=end) for each, end in zip(notes, ends, strict=True)]


def with_wait(notes, at, seconds, held=True):
    def later(each, *names):
        return replace(each, **{name: getattr(each, name) + seconds for name in names})

    waiting = later(notes[at], "offset", "sustain") if held else notes[at]
    return [*notes[:at], waiting, *(later(each, "onset", "offset", "sustain") for each in notes[at + 1 :])]


def test_plain_playing_gets_no_marks():
    for touch in (0.7, 0.9, 1.05):
        assert not any(find_expression(tune(64, touch)))


def test_an_uneven_touch_is_no_dynamic():
    assert sum(bool(heard(at_velocities([70] * 64, 9, seed), "dynamic")) for seed in range(50)) <= 1


@pytest.mark.parametrize("soft, loud", [(25, 55), (45, 95), (85, 120)])
def test_dynamics_go_by_the_player_s_own_range(soft, loud):
    found = [at_velocities([soft] * 32 + [loud] * 32 + [soft] * 16, 4, seed) for seed in range(20)]
    assert sum(heard(n, "dynamic") == {0: "p", 32: "f", 64: "p"} and not heard(n, "hairpin") for n in found) >= 19


def test_an_even_rise_or_fall_is_a_hairpin_up_to_the_new_level():
    rise = [40] * 24 + np.linspace(40, 100, 12).tolist() + [100] * 24
    for velocities, word, levels in ((rise, "crescendo", "pf"), (rise[::-1], "diminuendo", "fp")):
        assert find_expression(at_velocities(velocities, 2)) == [
            (24, Mark("hairpin", word, through=36)),
            (0, Mark("dynamic", levels[0])),
            (36, Mark("dynamic", levels[1])),
        ]


def test_a_run_of_short_notes_has_dots_and_a_lone_one_has_none():
    assert heard(held_for(tune(24), [0.95] * 8 + [0.2] * 8 + [0.95] * 8), "staccato").keys() == set(range(8, 16))
    assert not heard(held_for(tune(24), [0.95] * 7 + [0.2]), "staccato")


def test_short_notes_under_the_pedal_have_no_dots():
    assert not heard([replace(each, sustain=each.onset + 2) for each in tune(16, 0.2)], "staccato")


def test_joined_notes_between_two_lifts_are_slurred():
    assert heard(held_for(tune(12), [1.05, 1.05, 1.05, 0.6]), "slur") == {0: 3, 4: 7, 8: 11}


def pedalled(notes):
    return [replace(each, sustain=float(each.bar_line + 4) / 2 + 0.03) for each in notes]


def test_the_pedal_goes_down_and_up_with_the_notes_that_it_held():
    assert heard(pedalled(tune(12)), "pedal") == {0: 4, 4: 8, 8: UNSET}


def test_a_held_wait_is_a_fermata_but_a_silence_or_a_habit_is_not():
    assert heard(with_wait(tune(48), 23, 1.5), "fermata").keys() == {23}
    assert not heard(with_wait(tune(48), 23, 1.5, held=False), "fermata")
    halting = tune(48)
    for at in (5, 14, 23, 37):
        halting = with_wait(halting, at, 1.5)
    assert not heard(halting, "fermata")


@pytest.fixture(scope="module")
def expressive():
    """With every kind of mark, chords and words."""
    rise = at_velocities([40] * 24 + np.linspace(40, 100, 12).tolist() + [100] * 28)
    notes = held_for(rise, [1.05, 1.05, 1.05, 0.6] * 4 + [0.2] * 8 + [0.95] * 40)
    notes = with_wait(notes[:32] + pedalled(notes[32:48]) + notes[48:], 55, 1.5)
    words = {0: "Al-", 1: "le-", 2: "lu", 4: "<a&b> 100%|*"}
    chords = {0: "C", 6: "F#m7b5/A", 8: "N.C.", 12: "G7sus4"}
    return [replace(n, lyric=words.get(n.id, UNSET), chord=chords.get(n.id, UNSET), spelling="") for n in notes]


def test_the_marks_are_valid_musicxml(expressive):
    for lead_sheet in (False, True):
        assert_valid(exported(expressive, "musicxml", lead_sheet=lead_sheet))
    assert len(read_back(musicxml(expressive))) == len(expressive)


def test_musescore_keeps_every_mark(expressive, tmp_path):
    through_musescore(exported(expressive, "musicxml"), tmp_path / "out.musicxml")
    ours, theirs = musicxml(expressive), ET.parse(tmp_path / "out.musicxml")
    for tag in (*ELEMENTS.values(), "harmony", "lyric"):
        assert len(theirs.findall(f".//{tag}")) >= len(ours.findall(f".//{tag}")) / (1 + (tag == "pedal")) > 0, tag


def test_abc_has_the_marks_and_plays_the_same_notes(expressive, tmp_path):
    (tmp_path / "in.abc").write_bytes(abc := exported(expressive, "abc"))
    assert all(mark in abc for mark in (b"!p!", b"!<(!", b"!<)!", b"!fermata!", b".C", b"(", b'"_Ped."'))
    assert rb"w:Al-le-lu * <a\u0026b>~100\u0025\u007c\u002a" in abc
    command = [need_program("abc2midi"), "in.abc", "-o", "out.mid"]
    assert "Error" not in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    played = [each.note for each in mido.MidiFile(tmp_path / "out.mid") if each.type == "note_on"]
    assert played == [each.pitch for each in expressive]


def test_lyrics_stay_text_and_join_into_words(expressive):
    lyrics = [(each.findtext("syllabic"), each.findtext("text")) for each in musicxml(expressive).iter("lyric")]
    assert lyrics == [("begin", "Al"), ("middle", "le"), ("end", "lu"), ("single", "<a&b> 100%|*")]
    assert "<a&b> 100%|*" in "".join(ET.fromstring(exported(expressive, "svg")).itertext())
    assert musicxml(expressive, without="lyrics").find(".//lyric") is None


@pytest.mark.parametrize("kind", HEARD)
def test_each_kind_can_be_turned_off_alone(expressive, kind):
    def kinds(**options):
        return {name for name, tag in ELEMENTS.items() if musicxml(expressive, **options).find(f".//{tag}") is not None}

    assert kinds(without=kind) == set(HEARD) - {kind}
    assert kinds(without="expression") == set()


def test_an_unknown_kind_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"'pedals' is no kind of mark.*pedal, fermatas"):
        musicxml(by_rule([note(60, 0)]), without="slurs,pedals")
