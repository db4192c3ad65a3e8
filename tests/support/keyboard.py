"""A JACK keyboard. It plays into the port named on the command line, or else offers a port of its own.

Each line of input is a JSON list of messages.
"""

import json
import sys

import rtmidi

output = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, name="keyboard")
if sys.argv[1:]:
    output.open_port(output.get_ports().index(sys.argv[1]))
else:
    output.open_virtual_port("out")
print("ready", flush=True)
for line in sys.stdin:
    for message in json.loads(line):
        output.send_message(message)
output.close_port()
output.delete()
