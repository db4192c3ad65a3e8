"""What a MIDI file says of its own notes: melody, hands, drums, words, markers, values and upbeats."""

import subprocess
from fractions import Fraction

import mido
import pytest

from streamer import InputError, export, transcribe
from streamer.events import Label, Midi
from streamer.inputs.files.opening import read_with_grid
from support.parts import need_program

TUNE = [(k, 1, pitch) for k, pitch in enumerate((67, 64, 67, 72, 71, 67, 62, 65, 64, 67, 60, 64, 62, 65, 62, 60))]
LOW_CHORDS = [(at, 4, pitch) for at in range(0, 16, 4) for pitch in (48, 55)]
WIDE_CHORDS = [(at, 2, pitch) for at in range(0, 16, 2) for pitch in (43, 67, 76)]  # in unison with the tune at times
BEATS = [(at / 2, 0.25, 42) for at in range(32)]


def track(notes=(), name=None, channel=0, others=(), gate=1.0):
    """`notes` are (quarter, quarters, pitch), and `others` are (quarter, message)."""
    events = [(0, mido.MetaMessage("track_name", name=name or ""))] * bool(name) + [(480 * at, m) for at, m in others]
    for at, length, pitch in notes:
        events.append((480 * at, mido.Message("note_on", note=pitch, channel=channel)))
        events.append((480 * (at + gate * length), mido.Message("note_off", note=pitch, channel=channel)))
    events = sorted(((round(tick), message) for tick, message in events), key=lambda event: event[0])
    befores = [0, *(tick for tick, _ in events)]
    return mido.MidiTrack(m.copy(time=tick - before) for (tick, m), before in zip(events, befores, strict=False))


@pytest.fixture
def saved(tmp_path):
    def save(*tracks, beats=4, charset="latin1"):
        meta = [mido.MetaMessage("set_tempo", tempo=600_000), mido.MetaMessage("time_signature", numerator=beats)]
        mido.MidiFile(tracks=[mido.MidiTrack(meta), *tracks], charset=charset).save(tmp_path / "a.mid")
        return tmp_path / "a.mid"

    return save


def labelled(path, **options):
    """Each strike's pitch, channel and label."""
    events = read_with_grid(path, "auto", **options)[0]
    return [
        (event.data[1], event.data[0] & 0x0F, before if isinstance(before, Label) else Label())
        for before, event in zip([None, *events], events, strict=False)
        if isinstance(event, Midi) and event.data[0] & 0xF0 == 0x90
    ]


def voice(path, **options):
    return [pitch for pitch, _, label in labelled(path, **options) if label.part == "voice"]


def pitches(notes):
    return [pitch for *_, pitch in notes]


@pytest.mark.parametrize("name", ["Melody", "Lead Vocal", "MELODIE (Flöte)", "Gesang", None])
def test_a_melody_is_a_part_and_keeps_its_unisons(saved, name):
    path = saved(track(WIDE_CHORDS, "Piano"), track(TUNE, name))
    notes = transcribe(path).notes
    assert [(n.quarter, n.duration, n.pitch) for n in notes if n.part == "voice"] == TUNE
    assert not any(note.omitted for note in notes)


def test_names_that_only_look_like_a_part_are_passed_over(saved):
    lower = [(at, length, pitch - 5) for at, length, pitch in TUNE]
    for names in (("Voice 1", "Voice 2"), ("Backing Vocals", "Right Here Waiting"), ("Lead Guitar", "Strings Left")):
        labels = [label for *_, label in labelled(saved(track(TUNE, names[0]), track(lower, names[1], 1)))]
        assert {(label.part, label.staff) for label in labels} == {("keys", None)}


def test_a_lone_melody_that_ends_on_a_chord_stays_one_part(saved):
    assert voice(saved(track(TUNE, "Melody"))) == pitches(TUNE)
    assert voice(saved(track([*TUNE, (15, 1, 55)], "Melody"))) == []


def test_a_layered_sound_is_still_a_double(saved):
    notes = transcribe(saved(track(TUNE), track(TUNE, channel=1))).notes
    assert [note.pitch for note in notes if not note.omitted] == pitches(TUNE)


def test_the_melody_can_be_chosen(saved):
    path = saved(track(TUNE, "Melody"), track(LOW_CHORDS, "Cellos", 4))
    for choice in (3, "track 3", "channel 5", "cello"):
        assert voice(path, melody=choice) == [55] * 4
    assert voice(path, melody="none") == []
    with pytest.raises(InputError, match="track 2 on channel 1 'Melody', track 3 on channel 5 'Cellos'"):
        transcribe(path, melody=7)


@pytest.mark.parametrize("names", [("Right Hand", "Left Hand"), ("Piano R.H.", "Piano L.H."), ("rechts", "links")])
def test_named_hands_keep_their_staves_though_they_cross(saved, names):
    notes = transcribe(saved(track(TUNE, names[1]), track(LOW_CHORDS, names[0]))).notes
    assert all(note.staff == (1 if note.pitch < 60 else 2) for note in notes)


def sysex(*data):
    return 0, mido.Message("sysex", data=data)


def bank(number, channel):
    select = mido.Message("control_change", channel=channel, control=0, value=number)
    return [(0, select), (0, mido.Message("program_change", channel=channel))]


GS_RESET = sysex(0x41, 0x10, 0x42, 0x12, 0x40, 0x00, 0x7F, 0x00, 0x41)


@pytest.mark.parametrize(
    ("channel", "name", "others", "drums"),
    [
        (3, None, bank(127, 3), True),
        (3, None, bank(120, 3), True),
        (3, None, [GS_RESET, *bank(127, 3)], False),
        (10, None, [GS_RESET, sysex(0x41, 0x10, 0x42, 0x12, 0x40, 0x1A, 0x15, 0x02, 0x0F), *bank(0, 10)], True),
        (9, None, [sysex(0x41, 0x10, 0x42, 0x12, 0x40, 0x10, 0x15, 0x00, 0x1B)], False),
        (4, None, [sysex(0x43, 0x10, 0x4C, 0x08, 0x04, 0x07, 0x02)], True),
        (9, None, bank(0, 9), True),
        (0, "Drums", [], True),
        (2, "Steel Drums", [], False),
    ],
)
def test_drums_are_known_on_any_channel(saved, channel, name, others, drums):
    strikes = labelled(saved(track(TUNE), track(BEATS, name, channel, others)))
    assert {pitch for pitch, channel, _ in strikes if channel == 9} == ({42} if drums else set())


@pytest.mark.parametrize(
    ("kind", "texts", "charset"),
    [
        ("lyrics", ["Frè", "re ", "Jac", "ques\r", "dor", "mez "], "latin1"),
        ("lyrics", ["Frè-", "re", "Jac-", "ques", "dor-", "mez"], "utf-8"),
        ("lyrics", ["Frè- ", "re ", "Jac- ", "ques ", "dor- ", "mez "], "utf-8"),
        ("lyrics", ["Frè-re Jac-ques", "", "", "", "dor-mez"], "utf-8"),
        ("text", ["\\Frè", "re", " Jac", "ques", "/dor", "mez"], "latin1"),
    ],
)
def test_lyrics_go_under_the_line_that_sings_them(saved, kind, texts, charset):
    words = [(at - 0.02 * bool(at), mido.MetaMessage(kind, text=text)) for at, text in enumerate(texts)]
    heading = [(0, mido.MetaMessage("text", text=text)) for text in ("A remark", "@TA title")]
    path = saved(track(others=heading + words), track(WIDE_CHORDS), track(TUNE, channel=1), charset=charset)
    sung = [(pitch, label.lyric) for pitch, _, label in labelled(path) if label.lyric]
    assert sung == list(zip(pitches(TUNE), ["Frè-", "re", "Jac-", "ques", "dor-", "mez"], strict=False))


@pytest.mark.parametrize(("text", "charset"), [("さくら", "cp932"), ("берёза", "cp1251")])
def test_lyrics_in_other_code_pages(saved, text, charset):
    path = saved(track(TUNE, others=[(0, mido.MetaMessage("lyrics", text=text))]), charset=charset)
    assert labelled(path)[0][2].lyric == text


def test_words_and_markers_are_printed(saved):
    others = [(8, mido.MetaMessage("marker", text="Chorus")), (1, mido.MetaMessage("lyrics", text="la"))]
    score = transcribe(saved(track(TUNE + LOW_CHORDS, others=others)))
    bars = export(score, "musicxml").split(b"<measure ")[1:]
    assert [b">Chorus<" in bar for bar in bars] == [False, False, True, False]
    assert b">la<" in bars[0]


@pytest.mark.parametrize("gate", [1, 0.95, 0.8])
def test_a_sequenced_line_keeps_its_values_and_rests(saved, gate):
    third = Fraction(1, 3)
    bars = [(0, 1), (1, 1), (2, 0.5), (3, 1), (4, 1.5), (6, third), (6 + third, third), (7 - third, third), (7, 0.5)]
    notes = [(8 * k + Fraction(at), length, 60 + n) for k in range(2) for n, (at, length) in enumerate(bars)]
    written = transcribe(saved(track(notes, gate=gate))).notes
    assert [(note.quarter, note.duration, note.pitch) for note in written] == notes


def test_an_upbeat_on_the_first_bar_line_is_found_from_the_bass(saved):
    def waltz(start):
        tune = [(start + 3 * k + at, length, 67 + k % 3) for k in range(16) for at, length in ((0, 2), (2, 1))]
        chords = [(start + 3 * k, 3, pitch) for k in range(16) for pitch in (48, 55)]
        return saved(track([(0, 1, 62)] * start + tune), track(chords, channel=1), beats=3)

    assert transcribe(waltz(1)).notes[0].bar_position == 2
    assert transcribe(waltz(1), grid="file").notes[0].bar_position == 0
    assert transcribe(waltz(0)).notes[0].bar_position == 0


@pytest.mark.parametrize(
    ("metre", "body", "position"),
    [
        ("4/4", "G2|" + "c2d2e2f2|g2e2c2d2|" * 2 + "c6|]", 3),
        ("6/8", "G|" + "cde fed|" * 5 + "c3 c2|]", Fraction(5, 2)),
        ("3/4", "c2 d4|" * 6, 0),
    ],
)
def test_the_bar_lines_of_abc2midi_are_found_from_its_accents(tmp_path, metre, body, position):
    (tmp_path / "a.abc").write_text(f"X:1\nT:a\nM:{metre}\nL:1/8\nQ:1/4=96\nK:C\n{body}\n")
    subprocess.run([need_program("abc2midi"), "a.abc", "-o", "a.mid"], cwd=tmp_path, check=True, capture_output=True)
    assert transcribe(tmp_path / "a.mid").notes[0].bar_position == position
