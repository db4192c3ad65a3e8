"""Joining the hub to the devices and other programs that the settings name."""

import asyncio
from typing import TYPE_CHECKING

import numpy as np
from msgspec.structs import replace

from streamer.inputs.devices import microphone, ports
from streamer.inputs.devices.port_state import Inputs, Microphone
from streamer.listening.cautions import check_audible
from streamer.server import metrics
from streamer.server.bridges.broker import read_broker
from streamer.server.bridges.clock_port import ClockOut
from streamer.server.bridges.following import Following
from streamer.server.bridges.osc import OscOut
from streamer.server.settings import Settings
from streamer.server.streams.audio_source import AudioSource
from streamer.server.streams.hub import Hub
from streamer.server.streams.names import check_name

if TYPE_CHECKING:
    from streamer.server.bridges.mqtt import MqttBridge


class Wiring:
    def __init__(self, settings: Settings, hub: Hub, port: int) -> None:
        """Raises InputError for a bad setting, before anything has started."""
        check_audible(settings.sound, settings.percussive)
        self._settings, self._hub = settings, hub
        self._audio: AudioSource | None = None
        self._mqtt: MqttBridge | None = None
        if settings.mqtt:
            from streamer.server.bridges import mqtt

            self._mqtt = mqtt.MqttBridge(read_broker(settings), hub, settings.mqtt_node, port)
            hub.observers.append(self._mqtt.observe)
            hub.on_forget.append(self._mqtt.forget)
        receivers = [OscOut(target) for target in settings.osc]
        hub.observers += [receiver.observe for receiver in receivers]
        self._followers: list[OscOut | ClockOut] = [*receivers]
        if settings.clock_out:
            check_name(settings.clock_stream)
            self._followers.append(ClockOut(settings.clock_out, settings.clock_stream))
        # Last, so that the others hear of a note before the beat that it brings.
        hub.observers.append(Following([follower.on_forecast for follower in self._followers]).observe)

    def start(self, tasks: asyncio.TaskGroup) -> None:
        tasks.create_task(self._listen_to_ports())
        if self._settings.mic:
            tasks.create_task(self._listen_to_microphone(self._settings.mic))
        for follower in self._followers:
            tasks.create_task(follower.run())
        if self._mqtt:
            self._mqtt.start()

    async def close(self) -> None:
        """Call after the last finals, which the broker is still to get."""
        if self._mqtt:
            await self._mqtt.close()

    async def _listen_to_ports(self) -> None:
        hub = self._hub

        def show(inputs: Inputs) -> None:
            hub.set_inputs(replace(inputs, microphone=hub.inputs.microphone))

        if self._settings.midi == "none":
            show(Inputs("MIDI ports are turned off."))
        else:
            await ports.listen(self._settings.midi, lambda midi: hub.default.play(midi.data, midi.time), show)

    async def _listen_to_microphone(self, name: str) -> None:
        self._show_microphone(Microphone(name))
        if not self._settings.percussive:
            await asyncio.to_thread(self._hub.warm_singing)
        try:
            await microphone.listen(name, self._hear, self._show_microphone)
        finally:
            self._close_audio()

    def _hear(self, block: microphone.Block) -> None:
        metrics.MIC_OVERFLOWS.inc(block.overflows)
        self._audio = self._audio or self._hub.default.open_audio(
            block.rate, self._settings.percussive, sound=self._settings.sound
        )
        self._audio.sing(np.nan_to_num(np.frombuffer(block.samples, np.float32), posinf=0, neginf=0))

    def _show_microphone(self, state: Microphone) -> None:
        if not state.listening:
            self._close_audio()
        self._hub.set_inputs(replace(self._hub.inputs, microphone=state))

    def _close_audio(self) -> None:
        if self._audio:
            self._audio.close()
        self._audio = None
