"""A service that names hummed tunes, in one process, with its own ids.

python examples/search_service.py TUNE_FILE...
curl --data-binary @hummed.wav http://127.0.0.1:8080/
"""

import json
import sys
import tempfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import streamer

library = streamer.Library()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            (query := Path(folder, "query")).write_bytes(self.rfile.read(int(self.headers.get("Content-Length", 0))))
            try:
                answer = library.search(query, top=1)
            except streamer.InputError:
                self.send_error(400, "That is neither a recording nor a MIDI file")
                return
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        tune = {"id": answer.matches[0].tune, "title": answer.matches[0].title} if answer.found else None
        self.wfile.write(json.dumps(tune).encode())


if __name__ == "__main__":
    for number, file in enumerate(sys.argv[1:]):
        library.add(number, file)
    ThreadingHTTPServer(("127.0.0.1", 8080), Handler).serve_forever()
