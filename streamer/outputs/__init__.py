"""What the daemon sends to other gear: beats, MIDI clock, OSC and MQTT."""
