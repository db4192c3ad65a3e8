"""Sound over the WebSocket."""

import base64
import json
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile

import streamer
from streamer.journal import Storage
from support.hub import on_a_hub, until
from support.voice import ODE_TO_JOY, clap, sing

TUNE = ODE_TO_JOY[:8]
PITCHES = [pitch for pitch, _ in TUNE]
SOUND = sing(TUNE, tail=0.1)


def send_sound(client, samples, frame_bytes=6400, **options):
    client.send(type="audio", rate=16000, **options)
    content = samples.astype("<f4").tobytes()
    for at in range(0, len(content), frame_bytes):
        client.socket.send(content[at : at + frame_bytes])


def pitches(final):
    return [note["pitch"] for note in final["notes"]]


def test_frames_that_split_samples_and_an_upload_give_what_the_file_gives(daemon, stream, tmp_path):
    soundfile.write(path := tmp_path / "tune.wav", SOUND, 16000, "FLOAT")
    expected = json.loads(streamer.export(streamer.transcribe(path), "json"))["notes"]
    with daemon.connect(stream) as client:
        send_sound(client, SOUND, frame_bytes=4099)
        client.send(type="end")
        *live, final = client.until("final")
    assert (final["notes"], pitches(final)) == (expected, PITCHES)
    assert final["melody"]["intervals"] == np.diff(PITCHES).tolist()
    assert all("sung_pitch" in message for message in live if message["type"] == "note")
    assert any(message["type"] == "level" for message in client.passing)
    assert not any(take["audio_files"] for take in daemon.json("/takes"))
    with daemon.connect(f"{stream}-file") as client:
        client.send(type="file", name="tune", content=base64.b64encode(path.read_bytes()).decode())
        assert client.until("loaded")[-2]["notes"] == expected


def test_leaving_ends_the_phrase_and_the_next_singer_follows_it(daemon, stream):
    with daemon.connect(stream) as listener:
        finals = []
        for _ in range(2):
            with daemon.connect(stream) as singer:
                send_sound(singer, SOUND, frame_bytes=10**6)
            finals.append(listener.next("final"))
    assert pitches(finals[0]) == pitches(finals[1]) == PITCHES
    assert finals[1]["notes"][0]["onset"] > finals[0]["notes"][-1]["offset"]


def test_claps_become_notes(daemon, stream):
    times = [0.5, 1, 1.5, 1.75, 2, 2.5]
    with daemon.connect(stream) as client:
        send_sound(client, clap(times), percussive=True)
        assert [note["onset"] for note in client.finish()["notes"]] == pytest.approx(times, abs=0.03)


def test_bad_sound_gets_an_error_and_the_singing_goes_on(daemon, stream):
    with daemon.connect(stream) as client:
        client.send(type="file", name="song.m4a", content=base64.b64encode(b"\0\0\0\x20ftypM4A ").decode())
        assert "damaged or in another format" in client.next("error")["message"]
        send_sound(client, np.full(100, np.nan))
        assert "NaN" in client.next("error")["message"]
        client.socket.send(SOUND.tobytes())
        assert pitches(client.finish()) == PITCHES


def test_sound_that_stops_coming_ends_the_phrase_and_is_kept_on_request(monkeypatch, tmp_path):
    monkeypatch.setattr("streamer.server.streams.audio_source.STALL_SECONDS", 0.05)

    async def scenario(hub, told):
        hub.matcher = Mock()
        hub.default.open_audio(16000).sing(SOUND)
        await until(lambda: hub.matcher.offer.called and hub.matcher.offer.call_args.args[2])
        assert isinstance(told[-1][1], streamer.Final)
        lengths = [len(call.args[1].pitch) for call in hub.matcher.offer.call_args_list]
        assert len(lengths) > 4 and lengths[0] < lengths[-1]

    on_a_hub(scenario, Storage(tmp_path, keep_audio=True))
    (kept,) = tmp_path.glob("takes/*/*.wav")
    assert soundfile.read(kept)[0] == pytest.approx(SOUND, abs=1e-4)


def test_two_microphones_on_one_singer_give_the_notes_once_and_stopping_ends_the_phrase():
    async def scenario(hub, told):
        voices = [hub.default.open_audio(16000) for _ in range(2)]
        for block in np.array_split(SOUND, 40):
            for voice in voices:
                voice.sing(block)
        await hub.close()
        assert [[note.pitch for note in e.notes] for _, e in told if isinstance(e, streamer.Final)] == [PITCHES]

    on_a_hub(scenario)
