"""A piano's sound on the daemon, from a file and live; and a voice beside the keys."""

import asyncio
import base64
import io

import mido
import numpy as np
import pytest
import soundfile

import streamer
from streamer.piano import weights
from streamer.piano.intervals import INTERVAL, warm_up
from streamer.piano.network import RATE
from streamer.server.messages import Caution
from streamer.server.streams.clock import TimeSource
from support.hub import on_a_hub, until
from support.piano import PIECE, need_piano_model, strike
from support.voice import ODE_TO_JOY, sing

SOUND = strike(PIECE)
NOTES = sorted((onset, pitch) for onset, _, pitch in PIECE)


def as_file(samples):
    soundfile.write(content := io.BytesIO(), samples, 16000, format="WAV")
    return {"type": "file", "name": "take.wav", "content": base64.b64encode(content.getvalue()).decode()}


def heard(notes):
    return sorted((round(note["onset"], 1), note["pitch"]) for note in notes)


def test_a_dropped_recording_shows_progress_and_becomes_a_score(daemon, stream):
    need_piano_model()
    with daemon.connect(stream) as client:
        client.send(**as_file(SOUND))
        told = client.until("loaded")
    assert heard(told[-2]["notes"]) == NOTES
    assert [(each["heard"], each["seconds"]) for each in told if each["type"] == "progress"] == [(0, 4.8), (4.8, 4.8)]


def test_live_sound_that_turns_out_a_piano_is_heard_again_from_its_start(daemon, stream):
    need_piano_model()
    with daemon.connect(stream) as client:
        client.send(type="audio", rate=16000)
        client.socket.send(SOUND.tobytes())
        client.send(type="end")
        told = client.until("final")
    assert any(message["type"] == "withdraw" for message in told)
    assert heard(told[-1]["notes"]) == NOTES
    assert {note["part"] for note in told[-1]["notes"]} == {"keys"}


def test_a_silent_file_gets_a_word(daemon, stream):
    with daemon.connect(stream) as client:
        client.send(**as_file(np.zeros(8000)))
        assert "no notes were heard" in client.until("loaded")[-2]["message"]


def test_a_midi_file_keeps_its_parts_and_words_and_its_melody_can_be_chosen(daemon, stream):
    def track(channel, pitches, *first):
        steps = (("note_on", 0), ("note_off", 480))
        notes = [
            mido.Message(kind, channel=channel, note=pitch, time=time) for pitch in pitches for kind, time in steps
        ]
        return mido.MidiTrack([*first, *notes])

    tracks = [track(0, [72, 74, 76, 72]), track(1, [60, 62, 64, 60], mido.MetaMessage("lyrics", text="la"))]
    mido.MidiFile(tracks=tracks).save(file=(content := io.BytesIO()))
    with daemon.connect(stream) as client:
        client.send(type="file", name="a.mid", content=base64.b64encode(content.getvalue()).decode(), melody=2)
        notes = client.until("loaded")[-2]["notes"]
    sung = [(note["pitch"], note.get("lyric")) for note in notes if note["part"] == "voice"]
    assert sung == [(60, "la"), (62, None), (64, None), (60, None)]


def test_a_microphone_beside_a_keyboard_is_the_voice_part():
    async def scenario(hub, told):
        audio, keys, tune = hub.default.open_audio(16000), TimeSource(), ODE_TO_JOY[:8]
        for tenth, block in enumerate(np.split(sing(tune, tail=0.2), 45)):
            if tenth % 10 in (3, 2) and 2 < tenth < 43:
                for pitch in (48, 55, 64):
                    hub.default.play_timed((144, pitch, 70 * (tenth % 10 == 3)), keys, tenth / 10)
            audio.sing(block)
        hub.default.feed(streamer.End())
        await hub.default.settle()
        (final,) = events(told, streamer.Final)
        voice = [note for note in final.notes if note.part == "voice"]
        assert [note.pitch for note in voice] == [pitch for pitch, _ in tune]
        assert [note.quarter for note in voice[::2]] == [note.quarter for note in final.notes if note.pitch == 48]
        assert not any(note.omitted for note in final.notes)

    on_a_hub(scenario)


class Ear:
    """In place of the workers: it hears middle C at each click, and only while it is `free`."""

    def __init__(self, hub):
        self.free, self.windows, hub.piano_lane = asyncio.Event(), [], self
        self.free.set()

    async def run(self, work):
        if work is warm_up:
            return None
        await self.free.wait()
        (window,) = work.args
        self.windows.append(len(window) / RATE)
        return np.array([(60, at, at + 0.2, 70, True, True) for at in np.flatnonzero(window == 1) / RATE], INTERVAL)

    def close(self):
        pass


def clicks(times, seconds):
    samples = np.zeros(seconds * RATE, np.float32)
    samples[np.rint(np.multiply(times, RATE)).astype(int)] = 1
    return np.split(samples, 10 * seconds)


def events(told, kind):
    return [event for _, event in told if isinstance(event, kind)]


@pytest.fixture
def fetched(tmp_path, monkeypatch):
    monkeypatch.setenv("STREAMER_MODELS", str(tmp_path))
    monkeypatch.setattr("streamer.server.streams.audio_source.STALL_SECONDS", 1000)
    weights.weights_path().touch()


def test_notes_follow_the_sound_by_two_seconds_and_its_silence_ends_the_phrase(fetched):
    times = 0.5 + 0.5 * np.arange(12)

    async def scenario(hub, told):
        Ear(hub)
        audio = hub.default.open_audio(RATE, sound="piano")
        for count, block in enumerate(clicks(times, 14), 1):
            audio.sing(block)
            await until(lambda: not hub.default.work.backlog and audio.lag < 1.95)
            assert len(events(told, streamer.Provisional)) >= sum(times < count / 10 - 2)
        await until(lambda: events(told, streamer.Final))
        assert [note.onset for note in events(told, streamer.Final)[0].notes] == pytest.approx(times, abs=0.02)

    on_a_hub(scenario)


def test_a_slow_machine_says_so_holds_up_nobody_and_loses_nothing(fetched, monkeypatch):
    monkeypatch.setattr("streamer.server.streams.clock.StreamClock.hurried", False)
    times = 0.5 + 0.5 * np.arange(56)

    async def scenario(hub, told):
        (ear := Ear(hub)).free.clear()
        audio = hub.default.open_audio(RATE, sound="piano")
        for block in clicks(times, 29):
            audio.sing(block)
        hub.default.feed(streamer.Set(key="C"))
        hub.stream("other").play((144, 72, 80))
        await until(lambda: events(told, streamer.Provisional) and not hub.default.work.backlog)
        assert ["falling behind" in each.message for each in events(told, Caution)] == [True]
        ear.free.set()
        audio.close()
        await hub.default.settle()
        (final,) = (event for name, event in told if name == "default" and isinstance(event, streamer.Final))
        assert np.diff([note.onset for note in final.notes]) == pytest.approx(np.diff(times), abs=0.001)
        assert max(ear.windows) > 15

    on_a_hub(scenario)


def test_after_a_long_silence_a_voice_is_heard_again(fetched):
    async def scenario(hub, told):
        Ear(hub)
        audio = hub.default.open_audio(16000)
        for block in (SOUND, *np.zeros((50, 16000), np.float32), sing(ODE_TO_JOY[:6])):
            audio.sing(block)
            await until(lambda: not hub.default.work.backlog and audio.lag < 2)
        audio.close()
        await hub.default.settle()
        assert [note.pitch for note in events(told, streamer.Final)[-1].notes] == [p for p, _ in ODE_TO_JOY[:6]]

    on_a_hub(scenario)


def test_without_the_model_a_piano_is_told_once_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("STREAMER_MODELS", str(tmp_path))

    async def scenario(hub, told):
        with pytest.raises(streamer.InputError, match="models fetch piano"):
            hub.default.open_audio(16000, sound="piano")
        hub.default.open_audio(16000).sing(np.tile(SOUND, 2))
        await hub.default.settle()
        assert [each.code for each in events(told, Caution) if "fetch" in each.message] == ["piano_model"]

    on_a_hub(scenario)


def test_a_client_can_ask_for_the_model(daemon, stream):
    need_piano_model()
    with daemon.connect(stream) as client:
        assert client.hello["piano_model"]
        client.send(type="fetch_model", name="piano")
        assert client.next("fetched")["name"] == "piano"
