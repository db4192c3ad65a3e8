"""Scheduling and odd input, on a hub without sockets."""

import asyncio
import json
import threading
from unittest.mock import Mock

import pytest
from hypothesis import given
from hypothesis import strategies as st
from websockets.protocol import State

from streamer import End, Final, Provisional, export
from streamer.server import limits
from streamer.server.streams import hub as hub_module
from streamer.server.streams.client import Client
from streamer.server.streams.clock import TimeSource
from streamer.server.streams.sender import Sender
from streamer.transcriber.final.finalise import Finaliser
from streamer.transcriber.pipeline import Pipeline
from support.hub import on_a_hub, until
from support.performances import TUNE, perform


def send_at_once(stream, events):
    source = TimeSource()
    for event in events:
        stream.play_timed(event.data, source, event.time)


def kinds(told, *wanted):
    return [type(event) for _, event in told if isinstance(event, wanted)]


def test_a_note_is_in_the_journal_before_it_is_announced():
    async def scenario(hub, _):
        on_disk = []
        hub.observers.append(
            lambda _, e, __: isinstance(e, Provisional) and on_disk.append(hub.store.takes()[0].note_count)
        )
        send_at_once(hub.default, perform(TUNE[:5]))
        await hub.default.settle()
        assert on_disk == [1, 2, 3, 4, 5]

    on_a_hub(scenario)


def test_live_notes_do_not_wait_for_a_phrase_that_hangs_and_the_watchdog_sees_it(monkeypatch):
    freed, write = threading.Event(), Finaliser.write
    monkeypatch.setattr(Finaliser, "write", lambda *arguments: freed.wait(120) and write(*arguments))

    async def scenario(hub, told):
        stream = hub.default
        stream.play((0x90, 60, 80))
        stream.feed(End())
        stream.play((0x80, 60, 0))
        stream.play((0x90, 62, 80))
        await until(lambda: stream.note_count == 2 and hub.stuck(0))
        assert hub.stuck(100) is None
        freed.set()
        score = (await stream.ask(Pipeline.drafter))()
        assert kinds(told, Provisional, Final) == [Provisional, Provisional, Final]
        assert score.notes[0].offset <= score.notes[1].onset
        assert hub.stuck(0) is None

    on_a_hub(scenario)


def test_after_an_internal_error_the_stream_starts_again_from_its_journal(monkeypatch):
    async def scenario(hub, _):
        errors = []
        send_at_once(hub.default, perform(TUNE[:4]))
        await hub.default.settle()
        monkeypatch.setattr(hub.default.decoding.pipeline._open.live, "read", lambda *_: 1 / 0)
        for pitch in (70, 71):
            hub.default.play_timed((0x90, pitch, 80), TimeSource(), 2, errors.append)
        score = await hub.default.ask(lambda pipeline: pipeline.drafter()())
        assert ([note.pitch for note in score.notes], len(errors)) == ([60, 62, 64, 60, 71], 1)

    on_a_hub(scenario)


def test_floods_take_one_turn_between_them():
    async def scenario(hub, told):
        for number in range(6):
            send_at_once(hub.stream(f"flood-{number}"), perform(TUNE * 2))
        await until(lambda: told)
        told.clear()
        for pitch in (60, 64, 67):
            hub.default.play((0x90, pitch, 80))
        await hub.default.settle()
        assert [name for name, event in told if isinstance(event, Provisional)][:6].count("default") == 3

    on_a_hub(scenario)


def test_an_idle_stream_leaves_memory_unless_its_phrase_is_open(monkeypatch):
    monkeypatch.setattr(hub_module, "ROUND_SECONDS", 0.01)
    monkeypatch.setattr(hub_module, "PLAYING_SECONDS", 0)

    async def scenario(hub, _):
        housekeeping = asyncio.create_task(hub.run())
        for name in ("open", "done"):
            hub.stream(name).play((0x90, 60, 80))
        hub.stream("done").feed(End())
        await until(lambda: "done" not in hub.streams)
        assert set(hub.streams) == {"default", "open"}
        housekeeping.cancel()
        assert len(await hub.find("done").ask(Pipeline.phrases)) == 1

    on_a_hub(scenario, idle_seconds=0.02)


def test_a_sender_that_cannot_wait_is_refused_when_the_stream_is_far_behind(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BACKLOG", 4)

    async def scenario(hub, _):
        errors = []
        sender = Sender(hub, "default", errors.append)
        for pitch in range(60, 66):
            await sender.receive(json.dumps({"type": "midi", "data": [144, pitch, 80]}), wait=False)
        await hub.default.settle()
        assert 0 < len(errors) == 6 - hub.default.note_count
        assert "already waiting" in errors[0]

    on_a_hub(scenario)


@pytest.mark.parametrize(("unread", "dropped"), [([0, 0], False), ([900, 800], False), ([900, 900], True)])
def test_a_listener_is_dropped_when_it_takes_nothing_for_long(unread, dropped):
    transport = Mock(is_closing=lambda: False, get_write_buffer_size=Mock(side_effect=[0, *unread]))
    listener = Client(Mock(transport=transport, protocol=Mock(state=State.OPEN)))
    listener.write(bytes(1000))
    for now in (0, limits.STALL_SECONDS + 1):
        listener.check(now)
    assert transport.abort.called == dropped


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5), st.lists, max_leaves=4
)
times = st.sampled_from([None, -1e10, -5, 0, 1e-9, 0.01, 0.5, 1, 3, 600, 1e10])
midi = st.fixed_dictionaries(
    {
        "type": st.just("midi"),
        "time": times,
        "data": st.tuples(
            *map(st.sampled_from, ([0x90, 0x90, 0x9F, 0x80, 0xB0, 0xF8], [0, 60, 64, 123, 127], [0, 1, 127]))
        ),
    }
)
corrections = st.fixed_dictionaries(
    {"type": st.just("correct"), "note": st.integers(-1, 3)},
    optional={
        "bar_position": st.sampled_from(["0", "1/3", "-1", "7/2", "999999999"]),
        "metre": st.sampled_from(["3/4", "6/8", "0/4"]),
        "tempo": st.sampled_from(["half", "double"]),
        "key": st.text("CFb#m", max_size=3),
    },
)
anything = st.fixed_dictionaries(
    {"type": st.sampled_from(["midi", "end", "undo", "correct", "audio", "file", "tick", "sung_phrase"])},
    optional=dict.fromkeys(["time", "data", "note", "staff", "bar_position", "metre"], values),
)


@given(
    st.lists(st.one_of(midi, midi, midi, corrections, anything).map(json.dumps) | st.text() | st.binary(), max_size=25)
)
def test_any_messages_get_an_answer_or_an_error_and_the_stream_lives_on(frames):
    async def scenario(hub, told):
        errors = []
        sender = Sender(hub, "default", errors.append)
        for frame in [*frames, '{"type": "midi", "data": [144, 99, 80]}', '{"type": "end"}']:
            await sender.receive(frame)
        score = await hub.default.ask(Pipeline.transcription)
        assert not [error for error in errors if "internal" in error]
        assert [note.pitch for note in score.notes] == [e.pitch for _, e in told if isinstance(e, Provisional)]
        assert score.notes[-1].pitch == 99
        assert export(score, "midi").startswith(b"MThd")

    on_a_hub(scenario)
