"""Where performances come from: files and live MIDI ports."""
