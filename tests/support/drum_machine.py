"""A JACK MIDI input. It prints each status byte that it gets, with the seconds since the one before."""

import sys

import rtmidi

port = rtmidi.MidiIn(rtmidi.API_UNIX_JACK, name="drums")
port.ignore_types(False, False, False)
port.set_callback(lambda event, _: print(event[0][0], event[1], flush=True))
port.open_virtual_port("in")
sys.stdin.read()
