"""What all of a daemon's streams share."""

import asyncio
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from streamer.events import Set
from streamer.inputs.devices.port_state import Inputs
from streamer.journal.store import Store
from streamer.journal.take import Take
from streamer.processes.lane import Lane
from streamer.server.streams.finalisers import Finalisers
from streamer.server.watchdog import Watchdog
from streamer.transcriber.setup import Setup

if TYPE_CHECKING:
    from streamer.server.streams.matching import Matcher
    from streamer.singing import Singer

PIANO_NICENESS, PIANO_GRACE_SECONDS = 5, 10.0


class Shared:
    def __init__(self, setup: Setup, store: Store, keep_audio: bool) -> None:
        self.setup, self.store, self.keep_audio = setup, store, keep_audio
        self.inputs = Inputs("Looking for MIDI ports.")
        self.matcher: Matcher | None = None
        self.warm = asyncio.Event()  # until it is set, streams queue what they are fed
        self.warmed_share = 0.0
        # Input that comes faster than real time shares one turn on the loop, and one thread for its sound.
        self.spare_turn, self.spare_thread, self.watchdog = asyncio.Lock(), asyncio.Lock(), Watchdog()
        self.in_company = self.crowded = False  # whether several streams are being played, and to many clients
        self.finalisers = Finalisers(setup, self.watchdog)
        self.piano_lane, self.fetching = Lane(PIANO_NICENESS, PIANO_GRACE_SECONDS), asyncio.Lock()
        self._singing_lock, self._singing_is_warm = threading.Lock(), False

    def open_take(self, stream: str, take: str | None, is_hurried: Callable[[], bool], resume: Set | None) -> Take:
        submit, submit_look = self.finalisers.submit, self.finalisers.submit_look
        return Take(
            self.store,
            stream,
            self.setup,
            take,
            lambda task: submit(task, is_hurried()),
            lambda look: submit_look(look, is_hurried()),
            resume,
        )

    def warm_singing(self) -> None:
        """Load and compile what a singer runs. Slow the first time, so call it on a thread."""
        from streamer.singing import warm_up

        with self._singing_lock:
            if not self._singing_is_warm:
                warm_up(self.setup.model)
                self._singing_is_warm = True

    def new_singer(self, rate: int, start: float, percussive: bool, set_to: Set) -> "Singer":
        from streamer.singing import Singer

        if not percussive:
            self.warm_singing()
        model, named = self.setup.model, self.setup.options_under(set_to)
        return Singer(
            rate, start=start, model=model, metre=named.metre, tempo=named.tempo, key=named.key, percussive=percussive
        )
