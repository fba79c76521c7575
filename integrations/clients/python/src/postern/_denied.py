import json
from collections.abc import Callable
from html import escape

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Access denied</title>
<h1>Access denied</h1>
{}</html>
"""


class Denied(Exception):
    """A failed require: a ready 403, and a WSGI application that sends it.

    user, message, contact and reference are plain text, for a refusal of your own.
    """

    status = 403

    def __init__(
        self, message: str = "", *, user: str = "", contact: str = "", reference: str = "", accept: str = ""
    ) -> None:
        self.message = message or "You do not have permission to do this."
        super().__init__(self.message)
        self.user = user
        self.contact = contact
        self.reference = reference
        self._as_html = "text/html" in accept

    @property
    def headers(self) -> list[tuple[str, str]]:
        return [
            ("Content-Type", "text/html; charset=utf-8" if self._as_html else "application/problem+json"),
            ("Cache-Control", "no-store"),
            ("X-Content-Type-Options", "nosniff"),
        ]

    @property
    def body(self) -> bytes:
        """HTML if the request accepts that, and else JSON."""
        return (self._html() if self._as_html else self._json()).encode()

    def __call__(self, environ: object, start_response: Callable[[str, list[tuple[str, str]]], object]) -> list[bytes]:
        start_response("403 Forbidden", self.headers)
        return [self.body]

    def _html(self) -> str:
        paragraphs = [
            self.message,
            self.user and f"You are signed in as {self.user}.",
            self.contact and f"For access, ask {self.contact}.",
            self.reference and f"Reference: {self.reference}",
        ]
        return _PAGE.format("".join(f"<p>{escape(text)}</p>\n" for text in paragraphs if text))

    def _json(self) -> str:
        texts = {"user": self.user, "detail": self.message, "contact": self.contact, "reference": self.reference}
        given = {name: text for name, text in texts.items() if text}
        return json.dumps({"title": "Forbidden", "status": self.status, **given})
