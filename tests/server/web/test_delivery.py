"""Numbered messages through outages. The measure is the score of the same playing without one."""

import asyncio
import base64
import json
import random
import shutil
import signal

import numpy as np
import pytest
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed, InvalidStatus

from streamer.journal.store import Storage
from streamer.server.streams import delivery, presence
from streamer.server.streams.hub import Hub
from streamer.server.web.connection import converse
from streamer.server.web.http import Connection
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup
from support.daemon import running_daemon
from support.hub import until
from support.performances import TUNE, perform
from support.voice import ODE_TO_JOY, clap, sing

END = {"type": "end"}


def midi(events):
    return [{"type": "midi", "time": event.time, "data": event.data} for event in events]


def sound(samples, start=5.0, **format):
    blocks = np.split((samples * 32767).astype("<i2"), range(1600, len(samples), 1600))
    return [
        {"type": "audio", "rate": 16000, "time": start + k / 10, "samples": base64.b64encode(block).decode(), **format}
        for k, block in enumerate(blocks)
    ]


class Rig:
    """A hub behind a real socket, and a client with an outbox."""

    def __init__(self, folder, messages):
        self.folder, self.crashes = folder, 0
        self.outbox = [json.dumps({**message, "seq": seq}) for seq, message in enumerate(messages, 1)]
        self.acked = self.sent = 0
        self.errors = []

    async def start(self):
        hub = self.hub = Hub(Setup(), Storage(self.folder))
        hub.warm.set()
        self.server = await serve(
            lambda each: converse(hub, None, each, "anna", "page"), "127.0.0.1", 0, create_connection=Connection
        )
        await self.connect()

    async def connect(self):
        self.socket = await connect(f"ws://127.0.0.1:{self.server.sockets[0].getsockname()[1]}", proxy=None)
        self.hello = json.loads(await self.socket.recv())
        assert self.acked <= self.hello["acked"] <= self.hello["received"] <= len(self.outbox)
        self.acked = self.sent = self.hello["acked"]
        self.reader = asyncio.create_task(self.read(self.socket))

    async def read(self, socket):
        try:
            async for text in socket:
                if (message := json.loads(text))["type"] == "ack":
                    self.acked = message["seq"]
                self.errors += [message] * (message["type"] == "error")
        except ConnectionClosed:
            pass

    async def send_up_to(self, seq):
        for self.sent in range(self.sent + 1, seq + 1):  # noqa: B020
            await self.socket.send(self.outbox[self.sent - 1])

    async def await_done(self, seq):
        await until(lambda: any(each.done >= seq for each in self.hub.stream("anna").ledger.accounts.values()))

    async def stop(self):
        self.server.close(close_connections=False)
        await self.hub.close(lambda: asyncio.gather(*(each.close(1001) for each in self.server.connections)))

    async def reset(self):
        self.socket.transport.abort()
        await self.connect()

    async def drop(self):
        """The daemon does not learn that the old connection is dead."""
        self.reader.cancel()
        self.socket.transport.pause_reading()
        old = self.socket
        await self.connect()
        asyncio.get_running_loop().call_later(0.1, old.transport.abort)

    async def restart(self):
        await self.stop()
        await self.start()

    async def crash(self):
        """The next daemon has the folder as it is at this moment."""
        self.crashes += 1
        self.reader.cancel()
        self.folder = shutil.copytree(self.folder, self.folder.with_suffix(f".{self.crashes}"))
        self.socket.transport.abort()
        await self.restart()

    async def finish(self):
        await self.send_up_to(len(self.outbox))
        await until(lambda: self.acked == len(self.outbox))
        return (await self.hub.stream("anna").ask(Pipeline.transcription)).notes


@pytest.fixture
def play(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(delivery, "ACK_SECONDS", 0.005)
    monkeypatch.setattr(presence, "RESEND_SECONDS", 600)  # so the wall clock ends no phrase

    def play(messages, *faults, scenario=None):
        """A fault is its name, how much has been sent before it, and how much of that the daemon has done."""

        async def run():
            rig = Rig(tmp_path_factory.mktemp("state"), messages)
            await rig.start()
            try:
                for fault, sent, done in faults:
                    await rig.send_up_to(sent)
                    await rig.await_done(done)
                    await getattr(rig, fault)()
                return await (scenario(rig) if scenario else rig.finish())
            finally:
                await rig.stop()
                assert not rig.errors

        return asyncio.run(asyncio.wait_for(run(), 300))

    return play


def test_sixty_faults_lose_nothing_double_nothing_and_leave_no_trace(play):
    messages = [{"type": "set", "metre": "3/4", "tempo": 120}, *midi(perform(TUNE[:8])), {"type": "new_take"}]
    messages += [*midi(perform(TUNE[:11], start=20)), {"type": "midi", "data": [248]}, END]
    messages += [{"type": "correct", "note": note, "add": 70} for note in (1, 2, 3)] + [{"type": "undo"}]
    messages += [*midi(perform(TUNE[:8], start=40)), END]
    expected = play(messages)
    assert len(expected) == 19 and {note.metre for note in expected} == {"3/4"}
    assert [bool(note.added) for note in expected[:4]] == [False, True, True, False]
    for seed in range(6):
        chance = random.Random(seed)
        places = sorted(chance.sample(range(1, len(messages)), 10))
        faults = [
            (chance.choice(["reset", "drop", "restart", "crash"]), at, at - chance.choice([0, 0, 3])) for at in places
        ]
        assert play(messages, *faults) == expected, faults


@pytest.mark.parametrize("percussive", [False, True])
def test_sound_goes_on_through_outages(play, percussive):
    samples = clap(np.arange(1, 17) / 2) if percussive else sing(ODE_TO_JOY, lead=3)
    messages = [*sound(samples, percussive=percussive), END]
    expected = play(messages)
    assert len(expected) == (16 if percussive else len(ODE_TO_JOY))
    notes = play(messages, ("reset", 25, 20), ("restart", 42, 42), ("crash", 58, 58), ("drop", 70, 65))
    assert [(note.pitch, note.phrase) for note in notes] == [(note.pitch, note.phrase) for note in expected]
    for time in ("onset", "offset"):
        assert [getattr(note, time) for note in notes] == pytest.approx([getattr(n, time) for n in expected], abs=0.03)


def test_silence_is_acknowledged_and_a_sung_phrase_only_once_it_is_finished(play):
    async def scenario(rig):
        await rig.send_up_to(100)
        await rig.await_done(100)
        await rig.reset()
        assert (25 < rig.hello["acked"] < 50, rig.hello["received"]) == (True, 100)
        await rig.send_up_to(len(rig.outbox))
        await until(lambda: rig.acked > 140)
        assert len(await rig.hub.stream("anna").ask(Pipeline.phrases)) == 1

    play(sound(sing(ODE_TO_JOY, lead=5, tail=4)), scenario=scenario)


def test_a_client_that_has_lost_its_sound_is_still_acknowledged(play):
    async def scenario(rig):
        rig.sent = 40
        assert (await rig.finish())[-1].pitch == TUNE[3][0]

    play([*sound(sing(ODE_TO_JOY))[:40], *midi(perform(TUNE[:4], start=30)), END], ("crash", 40, 40), scenario=scenario)


def test_nothing_is_acknowledged_that_the_disk_has_refused(play):
    async def scenario(rig):
        store = rig.hub.store
        limit, store.limit_bytes = store.limit_bytes, 0
        await rig.send_up_to(8)
        await rig.await_done(8)
        await rig.reset()
        assert (rig.hello["acked"], rig.hello["received"]) == (0, 8)
        store.limit_bytes = limit
        rig.hub.stream("anna").keeper.take.writer.flush(insist=True)
        assert len(await rig.finish()) == 4

    play([*midi(perform(TUNE[:4])), END], scenario=scenario)


def test_a_phrase_waits_for_a_player_who_is_cut_off_and_not_for_one_who_is_silent(play, monkeypatch):
    monkeypatch.setattr(presence, "RESEND_SECONDS", 0)

    async def scenario(rig):
        stream = rig.hub.stream("anna")
        rig.socket.transport.pause_reading()  # so it answers no ping
        await rig.send_up_to(4)
        await rig.await_done(4)
        await until(lambda: isinstance(stream._silence, asyncio.Task))
        assert not await stream.ask(Pipeline.phrases)
        await rig.send_up_to(8)
        await rig.await_done(8)
        rig.socket.transport.resume_reading()
        await until(lambda: stream.decoding.pipeline.finished_notes)
        assert [len(each.notes) for each in await stream.ask(Pipeline.phrases)] == [4]

    play(midi(perform(TUNE[:4])), scenario=scenario)


def test_a_refusal_is_numbered_and_acknowledged_and_answers_go_to_their_own_sender(daemon, stream):
    with daemon.connect(stream, "one") as one, daemon.connect(stream, "two") as two:
        one.send(type="ping")
        assert one.receive() == {"type": "pong"}
        for seq in (1, 1, 2):
            one.send(type="midi", seq=seq, time=seq, data=[144, 60 + seq, 80])
        two.send(type="midi", seq=1, data=[144, 70, 80])
        assert sorted(two.next("note")["pitch"] for _ in range(3)) == [61, 62, 70]
        one.send(type="correct", seq=3, note=0, staff=2)
        assert (one.next("changed")["seq"], "seq" in two.next("changed")) == (3, False)
        one.socket.send(json.dumps({"type": "x" * 200_000, "seq": 4}))
        error = one.next("error")
        assert (error["seq"], len(error["message"]) < 200) == (4, True)
        while one.next("ack")["seq"] < 4:
            pass
        one.socket.send('{"type": "end", "seq": 0}')
        assert "seq" in one.next("error")["message"]
        two.send(type="new_take", seq=2)
        assert (one.next("hello")["acked"], two.next("hello")["received"]) == (4, 2)
    with pytest.raises(InvalidStatus, match="400"), daemon.connect(stream, "x" * 201):
        pass


def test_a_file_that_is_cut_off_is_sent_again_from_its_start(daemon, stream):
    parts = [base64.b64encode(text).decode() for text in (b"1\n2\n", b"3\n4\n")]
    for count in (1, 2, 2):
        with daemon.connect(stream, "page") as client:
            for seq, part in enumerate(parts[:count], 1):
                client.send(type="file", name="taps.txt", seq=seq, content=part, more=seq == 1)
            if count == 2 and not client.hello["acked"]:
                assert client.next("ack")["seq"] == 2
    assert len(daemon.json(f"/streams/{stream}/score.json")["notes"]) == 4


def test_ctrl_c_loses_no_note_of_any_client_and_the_streams_are_found_again(tmp_path):
    with running_daemon("--state-dir", str(tmp_path)) as daemon:
        with daemon.connect("moved") as client:
            client.play(perform(TUNE[:4]))
            client.finish()
            client.send(type="new_take")
            client.next("hello")
        with daemon.connect("ben") as client:
            client.send(type="open_take", id=daemon.json("/takes")[0]["id"])
            client.next("hello")
        with daemon.connect("anna", "page") as page, daemon.connect("plain") as plain:
            page.send(type="set", seq=1, metre="3/4")
            page.send(type="midi", seq=2, time=1, data=[144, 60, 80])
            page.next("note")
            daemon.process.send_signal(signal.SIGINT)
            sent = 0
            with pytest.raises(ConnectionClosed, match="1001"):
                while sent < 20_000:
                    plain.send(type="midi", time=sent / 10, data=[144, 40 + sent % 40, 80])
                    sent += 1
                    plain.next("note")
        daemon.process.wait(60)
    with running_daemon("--state-dir", str(tmp_path)) as daemon:
        listed = {each["name"]: each["note_count"] for each in daemon.json("/streams?saved=1")}
        assert listed == {"anna": 1, "ben": 4, "default": 0, "plain": sent}
        assert {take["stream"] for take in daemon.json("/takes")} == {"anna", "ben", "plain"}
        with daemon.connect("anna", "page") as page:
            assert (page.hello["acked"], page.hello["set"]["metre"], page.hello["finals"]) == (2, "3/4", [])
            page.send(type="midi", seq=3, time=3.5, data=[128, 60, 0])
            assert page.next("final")["notes"][0]["offset"] == 3.5
