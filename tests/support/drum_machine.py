"""A JACK MIDI input. It prints each status byte that it gets."""

import signal
import sys

import rtmidi

port = rtmidi.MidiIn(rtmidi.API_UNIX_JACK, name="drums")
port.ignore_types(False, False, False)
port.set_callback(lambda event, _: print(event[0][0], flush=True))
port.open_virtual_port("in")
signal.signal(signal.SIGTERM, lambda *_: sys.exit())
try:
    sys.stdin.read()
finally:
    port.delete()  # or the server would wait for it
