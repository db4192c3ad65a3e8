"""A JACK keyboard. It plays into the port named on the command line, or else offers a port of its own.

Each line of input is a JSON list of [seconds, message]. The answer lists the times at which they were really sent.
"""

import json
import sys
import time

import rtmidi

output = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, name="keyboard")
if sys.argv[1:]:
    output.open_port(output.get_ports().index(sys.argv[1]))
else:
    output.open_virtual_port("out")
print("ready", flush=True)
for line in sys.stdin:
    start, sent = time.monotonic(), []
    for at, message in json.loads(line):
        time.sleep(max(0, start + at - time.monotonic()))
        output.send_message(message)
        sent.append(time.monotonic() - start)
    print(json.dumps(sent), flush=True)
output.close_port()
output.delete()
