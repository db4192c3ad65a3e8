"""A network between the browser and the daemon that fails on cue."""

import contextlib
import socket
import struct
import threading


class Wire:
    """One TCP connection. `allowed` has the bytes that may still pass to the daemon and to the browser."""

    def __init__(self, browser, daemon):
        self.ends = browser, daemon
        self.allowed = [float("inf")] * 2

    def carry(self, way):
        source, sink = self.ends[way], self.ends[1 - way]
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                passing = min(len(data), self.allowed[way])
                self.allowed[way] -= passing
                sink.sendall(data[:passing])
            if self.allowed[way]:
                sink.shutdown(socket.SHUT_WR)

    def reset(self):
        self.allowed = [0, 0]
        for end in self.ends:
            with contextlib.suppress(OSError):
                end.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                end.shutdown(socket.SHUT_RD)  # wakes the thread that reads it
            end.close()


class Proxy:
    """While it is `down`, new WebSockets are reset. Pages still load, so that a tab can be reloaded."""

    def __init__(self, daemon_port):
        self.down = False
        self._daemon_port, self._wires = daemon_port, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.reset()

    def reset(self):
        while self._wires:
            self._wires.pop().reset()

    def drop(self, to_daemon=0, to_browser=0):
        """After so many more bytes each way, the present connections carry nothing, and stay open."""
        for wire in self._wires:
            wire.allowed = [min(pair) for pair in zip(wire.allowed, (to_daemon, to_browser), strict=True)]

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._join, args=(self._listener.accept()[0],), daemon=True).start()

    def _join(self, browser):
        try:
            is_socket = browser.recv(8, socket.MSG_PEEK).startswith(b"GET /ws")
            wire = Wire(browser, socket.create_connection(("127.0.0.1", self._daemon_port)))
        except OSError:
            return browser.close()
        self._wires.append(wire)
        if is_socket and self.down:
            return wire.reset()
        threading.Thread(target=wire.carry, args=(1,), daemon=True).start()
        wire.carry(0)
