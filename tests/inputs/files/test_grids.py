"""MIDI files that keep their own beats, and the doubles, drums and overlaps that real ones hold."""

import random
from collections import Counter
from fractions import Fraction

import mido
import pytest

from streamer import Correct, End, InputError, Midi, Transcriber, export, transcribe
from streamer.inputs.files.opening import read_with_grid
from support.tunes import BATTLE_HYMN, MY_BONNIE, Tune, as_midi, play

RESOLUTION = 480
SEVEN = Tune("7/8", 110, "E5:1/2 D5 C5 D5 E5 F5 G5 | A5:1 G5 E5:3/2 | " * 2, "A2:1 E3 E3:3/2 F2:1 C3 C3:3/2 " * 2)


def sequenced(path, notes, meta, jitter=0, seed=0):
    """`notes` are (quarter, pitch), and `meta` are (quarter, type, fields)."""
    rng, events = random.Random(seed), [(int(at * RESOLUTION), mido.MetaMessage(kind, **f)) for at, kind, f in meta]
    for quarter, pitch in notes:
        tick = max(0, round(quarter * RESOLUTION + rng.gauss(0, jitter)))
        events += [(tick, mido.Message("note_on", note=pitch)), (tick + 100, mido.Message("note_off", note=pitch))]
    events.sort(key=lambda event: event[0])
    deltas = zip(events, [0, *(tick for tick, _ in events)], strict=False)
    track = mido.MidiTrack(message.copy(time=tick - before) for (tick, message), before in deltas)
    mido.MidiFile(ticks_per_beat=RESOLUTION, tracks=[track]).save(path)
    return path


def tempo(bpm, at=0):
    return at, "set_tempo", {"tempo": mido.bpm2tempo(bpm)}


def metre(numerator, denominator, at=0):
    return at, "time_signature", {"numerator": numerator, "denominator": denominator}


def places(tune, start=0):
    return [(start + quarter, pitch) for _, _, pitch, quarter, _ in play(tune)]


@pytest.mark.parametrize(("jitter", "share"), [(0, 1), (15, 0.99)])  # some notes then miss by nearly a thirty-second
def test_a_file_keeps_its_beats_metres_keys_and_long_rests(tmp_path, jitter, share):
    notes = places(SEVEN) + places(MY_BONNIE, 14 + 30)
    keys = [(0, "key_signature", {"key": "Am"}), (44, "key_signature", {"key": "F"})]
    meta = [tempo(187), metre(7, 8), metre(3, 4, at=14), tempo(66, at=20), *keys]
    expected, right = Counter((q, pitch, *(("7/8", "Am") if q < 14 else ("3/4", "F")), 0) for q, pitch in notes), 0
    for seed in range(5):
        written = transcribe(sequenced(tmp_path / "a.mid", notes, meta, jitter, seed)).notes
        right += (Counter((n.quarter, n.pitch, n.metre, n.key, n.piece) for n in written) & expected).total()
    assert right >= share * 5 * len(notes)


def test_a_short_first_bar_is_a_pickup_and_an_unasked_c_major_is_not_believed(tmp_path):
    notes = [(quarter - 2, pitch + 4) for quarter, pitch in places(MY_BONNIE)]
    meta = [tempo(90), metre(1, 4), metre(3, 4, at=1), (0, "key_signature", {"key": "C"})]
    first = transcribe(sequenced(tmp_path / "a.mid", notes, meta)).notes[0]
    assert (first.bar_position, first.metre, first.key) == (2, "3/4", "E")


def test_free_playing_under_a_default_tempo_is_inferred_unless_the_grid_is_asked_for(tmp_path):
    for seed in range(10):
        notes = [(2 * onset, pitch) for onset, _, pitch, *_ in play(MY_BONNIE, seed)]
        path = sequenced(tmp_path / "free.mid", notes, [tempo(120), metre(4, 4)])
        assert read_with_grid(path, "auto")[1] is None
    assert {note.metre for note in transcribe(path, grid="file").notes} == {"4/4"}
    strict = sequenced(tmp_path / "strict.mid", places(MY_BONNIE), [tempo(140), metre(4, 4)])
    assert [transcribe(strict, grid=mode).notes[0].metre for mode in ("auto", "infer")] == ["4/4", "3/4"]
    with pytest.raises(InputError, match="not one of auto, file, infer"):
        transcribe(path, grid="mine")


def test_too_many_messages_are_refused_before_the_end(tmp_path):
    path = sequenced(tmp_path / "long.mid", [(k, 60) for k in range(100)], [])
    path.write_bytes(path.read_bytes()[:-9])  # reading on would find it cut short
    with pytest.raises(InputError, match="more than 50 MIDI messages"):
        read_with_grid(path, "auto", 50)


def on_channel(event, channel, delay=0.0):
    return Midi(event.time + delay, (event.data[0] & 0xF0 | channel, *event.data[1:]))


def written(notes):
    return [(n.quarter, n.pitch, n.duration, n.staff, n.ornament) for n in notes if not n.omitted]


def in_order(events):
    return sorted(events, key=lambda event: event.time)


PLAIN = as_midi(play(BATTLE_HYMN))
HITS = [Midi(0.1 + k * 0.19 + d, (0x99, 42 - 6 * (k % 4 == 0), v)) for k in range(70) for d, v in ((0, 90), (0.03, 0))]


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        ([on_channel(e, 1, 0.002) for e in PLAIN], "double"),
        ([on_channel(e, 0, 0.02) for e in PLAIN], "double"),
        (HITS, "drum"),
    ],
    ids=["layered", "echoed", "drums"],
)
def test_doubles_and_drums_are_kept_but_not_written(extra, reason):
    transcriber, alone = Transcriber(), transcribe(PLAIN).notes
    for event in in_order(PLAIN + extra):
        transcriber.feed(event)
    assert b"<grace" not in export(transcriber.draft(), "musicxml")
    transcriber.feed(End())
    notes = transcriber.transcription().notes
    assert [note.id for note in notes] == list(range(len(PLAIN + extra) // 2))
    assert {note.omitted for note in notes} == {None, reason}
    assert written(notes) == written(alone)
    kept = [note for note in notes if not note.omitted]
    transcriber.feed(Correct(kept[9].id, bar_position=Fraction(0)))
    after = transcriber.transcription().notes
    assert after[kept[9].id].bar_position == 0
    assert [(n.omitted, n.offset) for n in after] == [(n.omitted, n.offset) for n in notes]


def test_drums_alone_and_a_channel_for_each_note_are_written():
    assert not any(note.omitted for note in transcribe(HITS).notes)
    rotating = in_order(
        on_channel(e, 1 + k % 15) for k, stroke in enumerate(play(BATTLE_HYMN)) for e in as_midi([stroke])
    )
    assert written(transcribe(rotating).notes) == written(transcribe(PLAIN).notes)


def test_a_key_struck_again_just_before_its_note_off_keeps_its_length():
    events = [Midi(0.5 * k + at, (0x90, 60, velocity)) for k in range(6) for at, velocity in ((0, 80), (0.51, 0))]
    lengths = [note.offset - note.onset for note in transcribe(in_order(events)).notes]
    assert lengths == pytest.approx([0.5] * 6, abs=0.02)


@pytest.mark.parametrize("microseconds", [1, 600_000])
def test_a_rest_of_millions_of_bars_is_written_short_and_the_bar_lines_stay(tmp_path, caplog, microseconds):
    far = 3 * 150_000
    notes = [(k * far + quarter, 60 + quarter) for k in range(3) for quarter in range(1, 6)]
    meta = [tempo(90), metre(3, 4), (6, "set_tempo", {"tempo": microseconds}), tempo(90, at=far)]
    score = transcribe(sequenced(tmp_path / "a.mid", notes, meta))
    assert [note.bar_position for note in score.notes] == [quarter % 3 for quarter, _ in notes]
    assert len(score.beats) < 100
    assert score.notes[-1].onset > far * 60 / 90
    assert "written shorter" in caplog.text
