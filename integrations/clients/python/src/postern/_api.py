import json
import re
import socket
import threading
import time
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit

_MAX_ANSWER_BYTES = 64 << 10


class PosternError(Exception):
    """Postern gave no answer. This is neither a yes nor a no.

    status is 4xx if the question or the token is wrong, and 0 if Postern was not reached.
    """

    def __init__(self, detail: str, status: int = 0) -> None:
        super().__init__(detail)
        self.status = status


@dataclass(frozen=True)
class Answer:
    allowed: bool
    message: str = ""
    contact: str = ""
    reference: str = ""


class API:
    """Sends checks to Postern. It uses http.client, which follows no redirect and ignores HTTP_PROXY."""

    def __init__(self, url: str, application: str, token: str, timeout: float) -> None:
        address = urlsplit(url)
        if address.scheme not in ("http", "https") or not address.hostname or address.username:
            raise ValueError("url must be Postern's listen address, as in http://127.0.0.1:9180")
        # http.client would quote a malformed header, token and all, in its error.
        if not isinstance(token, str) or not re.fullmatch(r"[!-~]+", token.strip()):
            raise ValueError("token must come from: postern token create --application NAME")
        if not timeout > 0:
            raise ValueError("timeout must be a positive number of seconds")

        self._connection_type = HTTPSConnection if address.scheme == "https" else HTTPConnection
        self._host = address.netloc
        self._path = address.path.rstrip("/") + "/postern/api/v1/check"
        self._application = application
        self._headers = {"Authorization": f"Bearer {token.strip()}", "Content-Type": "application/json"}
        self._timeout = timeout

    def check(self, question: Mapping[str, object]) -> Answer:
        try:
            status, body = self._post(json.dumps({"application": self._application, **question}).encode())
        except OSError as error:
            raise PosternError(f"Postern was not reached: {error}") from error
        except HTTPException as error:
            # Its text is whatever the peer sent, which may echo the request.
            raise PosternError(f"the answer is not valid HTTP: {type(error).__name__}") from None

        fields = _json_object(body)
        allowed = fields.get("allowed")
        if status != HTTPStatus.OK or not isinstance(allowed, bool):
            raise PosternError(str(fields.get("detail") or f"an unexpected answer with status {status}"), status)

        return Answer(
            allowed=allowed,
            message=str(fields.get("message", "")),
            contact=str(fields.get("contact", "")),
            reference=str(fields.get("reference", "")),
        )

    def _post(self, body: bytes) -> tuple[int, bytes]:
        deadline = time.monotonic() + self._timeout
        with closing(self._connection_type(self._host, timeout=self._timeout)) as connection:
            connection.connect()

            # A socket's timeout starts afresh with each byte, so it does not bound the call.
            watchdog = threading.Timer(deadline - time.monotonic(), _hang_up, [connection.sock])
            watchdog.start()

            try:
                connection.request("POST", self._path, body, self._headers)
                with connection.getresponse() as response:
                    return response.status, response.read(_MAX_ANSWER_BYTES)
            finally:
                watchdog.cancel()
                if time.monotonic() >= deadline:
                    raise TimeoutError(f"no answer within {self._timeout} seconds") from None


def _hang_up(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _json_object(body: bytes) -> dict[str, object]:
    try:
        value = json.loads(body)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
