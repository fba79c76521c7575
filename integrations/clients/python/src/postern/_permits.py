import re
import threading
from collections.abc import MutableMapping
from contextlib import suppress
from dataclasses import replace
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote_to_bytes

from ._api import API, Answer, PosternError
from ._denied import Denied

_Check = tuple[str, str | None]


class Permits:
    """Answers for one person during one request; get it from Client.permits.

    It remembers each yes and no, but no error, and is safe to share between threads.
    """

    def __init__(self, api: API, user: str, accept: str) -> None:
        self._api = api
        self._user = user
        self._accept = accept
        self._lock = threading.Lock()
        self._answers: dict[_Check, Answer] = {}
        self._required: set[_Check] = set()

    @property
    def user(self) -> str:
        """The person's name; empty for an anonymous visitor, who has no privileges."""
        return self._user

    def has(self, privilege: str, scope: str | int) -> bool:
        """Whether the person holds a privilege on a scope. A missing scope is a PosternError."""
        return self._ask(privilege, _scope_text(scope), required=False).allowed

    def has_any(self, privilege: str) -> bool:
        """Whether the person holds a privilege on any scope."""
        return self._ask(privilege, None, required=False).allowed

    def require(self, privilege: str, scope: str | int) -> None:
        """Return only if the person holds a privilege on a scope; a no raises Denied."""
        self._require(privilege, _scope_text(scope))

    def require_any(self, privilege: str) -> None:
        """Return only if the person holds a privilege on any scope; a no raises Denied."""
        self._require(privilege, None)

    def _require(self, privilege: str, scope: str | None) -> None:
        answer = self._ask(privilege, scope, required=True)
        if not answer.allowed:
            raise Denied(
                answer.message, user=self._user, contact=answer.contact, reference=answer.reference, accept=self._accept
            )

    def _ask(self, privilege: str, scope: str | None, *, required: bool) -> Answer:
        if not self._user:
            return Answer(allowed=False)

        question = {"user": self._user, "privilege": privilege, "assert": required}
        if scope is not None:
            question["scope"] = scope

        check = (privilege, scope)
        with self._lock:
            answer = self._answers.get(check)
            if answer is None:
                answer = self._api.check(question)
            elif required and not answer.allowed and check not in self._required:
                # The remembered no stands; Postern is told only so that it logs the failure.
                with suppress(PosternError):
                    answer = replace(self._api.check(question), allowed=False)

            self._answers[check] = answer
            if required:
                self._required.add(check)
            return answer


class Client:
    """One application's client of Postern, safe to share between threads.

    url is Postern's listen address, and timeout bounds one call, in seconds.
    """

    def __init__(self, url: str, *, application: str, token: str, timeout: float = 8) -> None:
        self._api = API(url, application, token, timeout)

    def permits(self, request: MutableMapping[str, Any]) -> Permits:
        """Return the Permits of a WSGI environ or an ASGI scope, in which it is kept for further calls."""
        key = f"postern.permits.{id(self._api)}"
        permits: Permits | None = request.get(key)
        if permits is None:
            user = _decode_user(_header(request, "remote-user"))
            accept = _header(request, "accept").decode("latin-1")
            permits = request.setdefault(key, Permits(self._api, user, accept))

        return permits


def _header(request: MutableMapping[str, Any], name: str) -> bytes:
    if "REQUEST_METHOD" in request:
        variable = "HTTP_" + name.upper().replace("-", "_")
        return str(request.get(variable, "")).encode("latin-1")

    if request.get("type") in ("http", "websocket"):
        return b",".join(value for key, value in request["headers"] if key.lower() == name.encode())

    raise TypeError("permits takes a WSGI environ or an ASGI scope")


def _decode_user(header: bytes) -> str:
    """Decode the Remote-User header. A value that Postern cannot have sent gives "", which is anonymous."""
    if re.search(rb"%(?![0-9A-Fa-f]{2})", header):
        return ""

    try:
        return unquote_to_bytes(header).decode()
    except UnicodeDecodeError:
        return ""


def _scope_text(scope: object) -> str:
    if isinstance(scope, int) and not isinstance(scope, bool):
        return str(int(scope))

    # Postern would read a lone surrogate as U+FFFD, which is another scope.
    if isinstance(scope, str) and re.fullmatch(r"[^\ud800-\udfff]+", scope):
        return scope

    raise PosternError(
        "the scope must be an integer or text that is not empty; to ask about any scope, use has_any or require_any",
        HTTPStatus.BAD_REQUEST,
    )
