"""Send a tune to a running daemon and print its rhythm: python client.py [ws://HOST:PORT/ws?stream=NAME]"""

import json
import sys

from websockets.sync.client import connect

URL = sys.argv[1] if len(sys.argv) > 1 else "ws://127.0.0.1:8765/ws?stream=example"
TUNE = [(0.0, 60), (0.52, 62), (1.01, 64), (1.53, 60), (2.02, 64), (2.55, 65), (3.04, 67)]  # (seconds, MIDI pitch)

with connect(URL, max_size=None, proxy=None) as socket:
    for time, pitch in TUNE:
        socket.send(json.dumps({"type": "midi", "time": time, "data": [0x90, pitch, 80]}))
        socket.send(json.dumps({"type": "midi", "time": time + 0.45, "data": [0x80, pitch, 0]}))
    socket.send(json.dumps({"type": "end"}))
    while (message := json.loads(socket.recv()))["type"] != "final":
        if message["type"] == "error":
            sys.exit(message["message"])
        if message["type"] == "note":
            print(f"live:  pitch {message['pitch']} at {message['bpm']:.0f} bpm")
    for note in message["notes"]:
        print(f"final: {note['spelling']}, {note['bar_position']} quarters into a bar of {note['metre']}")
