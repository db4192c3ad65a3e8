"""The token that clients must show. Programs send it with each request; a browser trades it for a cookie."""

import hmac
from http import HTTPStatus
from urllib.parse import parse_qsl, urlencode

from websockets.http11 import Request, Response

from streamer.server.web import responses

OPEN_PATH = "/healthz"
COOKIE_SECONDS = 365 * 24 * 3600
ADVICE = "this daemon needs its token: reload the page, or send 'Authorization: Bearer TOKEN' or ?token=TOKEN"
SIGN_IN_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>Streamer</title>
<body style="font: 1.1rem/1.5 system-ui; max-width: 24rem; margin: 20vh auto; padding: 1rem">
<h1>Streamer</h1>
<form onsubmit="const query = new URLSearchParams(location.search); query.set('token', this.token.value.trim());
                location.replace('?' + query); return false">
<p><label for="token">{prompt}</label></p>
<input id="token" name="token" type="password" required autofocus style="font: inherit; padding: .4em">
<button style="font: inherit; padding: .4em 1em">Enter</button>
</form>
</html>
"""


class Gate:
    def __init__(self, token: str, secure: bool) -> None:
        self._token, self._secure = token, secure
        # Browsers send a cookie to every port of its host, so it neither holds the token nor shares another's name.
        proof = hmac.new(_bytes(token), b"streamer cookie", "sha256").hexdigest()
        self._cookie = f"streamer-{proof[:8]}={proof[8:]}"

    def answer(self, request: Request) -> Response | None:
        """The response, unless the request may pass."""
        path, _, query = request.path.partition("?")
        parameters = parse_qsl(query)
        in_address = [value for name, value in parameters if name == "token"]
        if path == "/" and _among(self._token, in_address):
            return self._sign_in([each for each in parameters if each[0] != "token"])
        credentials = (header.partition(" ") for header in request.headers.get_all("Authorization"))
        bearers = [value.strip() for scheme, _, value in credentials if scheme.lower() == "bearer"]
        cookies = [cookie.strip() for header in request.headers.get_all("Cookie") for cookie in header.split(";")]
        if path == OPEN_PATH or _among(self._token, in_address + bearers) or _among(self._cookie, cookies):
            return None
        if path == "/":
            prompt = "That is not this daemon's token. Try again." if in_address else "Enter this daemon's token."
            response = responses.response(
                HTTPStatus.UNAUTHORIZED, SIGN_IN_PAGE.format(prompt=prompt).encode(), "text/html"
            )
        else:
            response = responses.text(HTTPStatus.UNAUTHORIZED, ADVICE)
        response.headers["WWW-Authenticate"] = "Bearer"
        return response

    def _sign_in(self, parameters: list[tuple[str, str]]) -> Response:
        """Take the token out of the address bar. The address is relative, to suit a reverse proxy's prefix."""
        response = responses.text(HTTPStatus.SEE_OTHER, "signed in")
        response.headers["Location"] = f"./?{urlencode(parameters)}" if parameters else "./"
        attributes = f"Max-Age={COOKIE_SECONDS}; HttpOnly; SameSite=Lax{'; Secure' * self._secure}"
        response.headers["Set-Cookie"] = f"{self._cookie}; {attributes}"
        return response


def _among(secret: str, offers: list[str]) -> bool:
    return any(hmac.compare_digest(_bytes(secret), _bytes(offer)) for offer in offers)


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
