"""The daemon's links to devices and other programs: ports, beats, MIDI clock, OSC and MQTT."""
