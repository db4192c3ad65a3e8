"""Numbered messages: each has its effect once, and is acknowledged when a restart could no longer lose it.

A message that reaches the journal has its receipt on the same line. The stream's own file accounts for the others.
"""

import asyncio
import contextlib
import hashlib
import math
from collections import deque
from collections.abc import Callable

from msgspec.structs import replace

from streamer.events import Changed, Set
from streamer.journal.records import Receipt
from streamer.journal.store import Store
from streamer.journal.streams import Progress, read_stream, write_stream
from streamer.server import limits
from streamer.server.messages import Ack, Hello
from streamer.server.streams.broadcast import Broadcast
from streamer.server.streams.client import Client
from streamer.server.streams.keeper import TakeKeeper
from streamer.server.streams.presence import Presence, RemoteSource
from streamer.wire import encode

ACK_SECONDS = 0.2


class Account:
    """How far one sender has come on one stream."""

    def __init__(self, key: str, saved: Progress) -> None:
        self.key, self.presence = key, Presence()
        self.keys, self.microphone = (RemoteSource(self.presence, each) for each in (saved.shift, saved.sound_shift))
        self.received = self.acked = saved.acked
        self.done = saved.seq  # up to here, only sound that is not acknowledged is taken a second time
        self.latest = 0  # whose job ended last; less than `done` while sound is heard again
        self.unsettled: deque[tuple[int, float]] = deque()  # the numbers and end times of blocks of sound
        self.owes_sound = saved.sound_from is not None  # which the daemon had heard before it stopped
        if saved.sound_from is not None:
            self.unsettled.append((saved.sound_from, -math.inf))
        self.turn = asyncio.Lock()  # between its connections
        self.saved = saved  # as a restart would find it

    @property
    def progress(self) -> Progress:
        sound_from = self.unsettled[0][0] if self.unsettled else None
        return Progress(self.done, self.keys.shift, self.microphone.shift, sound_from)

    @property
    def ahead_of_disk(self) -> bool:
        return self.progress.acked > self.saved.acked or self.microphone.shift != self.saved.sound_shift

    def enter(self, receipt: Receipt) -> None:
        """The journal holds this."""
        if receipt.seq > self.saved.seq:
            self.saved = Progress(receipt.seq, receipt.shift, self.saved.sound_shift, self.saved.sound_from)


class Ticket:
    """Goes with a numbered message's job, as its `on_error`."""

    __slots__ = "_refuse", "account", "seq", "then"

    def __init__(self, account: Account, seq: int, refuse: Callable[[str, int], None]) -> None:
        self.account, self.seq, self._refuse = account, seq, refuse
        self.then: Callable[[], None] | None = None  # follows the job

    def __call__(self, cause: str) -> None:
        self._refuse(cause, self.seq)

    def numbered(self, client: Client, changed: Changed) -> Changed:
        """The number means something only to the sender."""
        return replace(changed, seq=self.seq) if client.account == self.account.key else changed

    @property
    def receipt(self) -> Receipt:
        return Receipt(self.account.key, max(self.seq, self.account.done), self.account.keys.shift)


class Ledger:
    """One stream's accounts, and the file that keeps them with its setting."""

    def __init__(self, store: Store, name: str, keeper: TakeKeeper, broadcast: Broadcast) -> None:
        self._store, self._name, self._keeper, self._broadcast = store, name, keeper, broadcast
        saved = read_stream(store, name)
        self.set_to: Set = saved.set
        self.accounts = {key: Account(key, each) for key, each in saved.senders.items()}  # the latest to connect last
        self._timer: asyncio.TimerHandle | None = None

    def account(self, client: str) -> Account:
        # With the stream's name in it, the receipts in a take that has moved here are nobody's.
        key = hashlib.sha256(f"{self._name}/{client}".encode()).hexdigest()[:12]
        account = self.accounts.pop(key, None) or Account(key, Progress())
        absent = [each for each in self.accounts.values() if not each.presence.clients]
        senders = [each for each in absent if each.done or each.received or each.turn.locked()]
        for each in set(absent) - set(senders[-limits.MAX_ABSENT_SENDERS :]):
            del self.accounts[each.key]
        self.accounts[key] = account
        return account

    def restore(self, receipts: dict[str, Receipt]) -> None:
        """Bring the accounts up to the journal that the stream has loaded."""
        unknown = {key: Account(key, Progress()) for key in receipts if key not in self.accounts}
        self.accounts = unknown | self.accounts
        for key, receipt in receipts.items():
            if receipt.seq > (account := self.accounts[key]).done:
                account.enter(receipt)
                account.done, account.keys.shift = receipt.seq, receipt.shift
                account.received = account.acked = account.saved.acked

    def hello_for(self, client: Client, hello: Hello) -> Hello:
        account = self.accounts.get(client.account or "")
        return replace(hello, acked=account.acked, received=account.received) if account else hello

    def finish(self, ticket: Ticket) -> None:
        """Its job has been done, or refused."""
        account = ticket.account
        account.latest, account.done = ticket.seq, max(account.done, ticket.seq)
        if account.owes_sound and account.latest == account.done > account.saved.seq:  # it has gone on without
            account.owes_sound = False
            account.unsettled.clear()
        if ticket.then:
            ticket.then()
        self.acknowledge_soon()

    def acknowledge_soon(self) -> None:
        self._timer = self._timer or asyncio.get_running_loop().call_later(ACK_SECONDS, self.acknowledge)

    def acknowledge(self) -> None:
        self.close()
        if not self._keeper.saved:
            self.acknowledge_soon()
            return
        receipts, accounts = self._keeper.take.receipts, self.accounts.values()
        for account in accounts:
            if receipt := receipts.get(account.key):
                account.enter(receipt)
        if any(each.ahead_of_disk for each in accounts) and not self.save():
            self.acknowledge_soon()
        for account in accounts:
            if (acked := min(account.saved.acked, account.done)) > account.acked:
                account.acked = acked
                for client in account.presence.clients:
                    self._broadcast.tell_one(client, encode(Ack(acked)))

    def save(self) -> bool:
        """False if the disk refuses. What the journal has not been able to write is not counted."""
        senders = {
            key: each.progress if self._keeper.saved else each.saved
            for key, each in self.accounts.items()
            if each.done or each.unsettled
        }
        with contextlib.suppress(OSError):
            write_stream(self._store, self._name, self.set_to, senders)
            for key, progress in senders.items():
                self.accounts[key].saved = progress
            return True
        return False

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None
