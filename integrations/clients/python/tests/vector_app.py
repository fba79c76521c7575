"""Makes the calls of a vector for integrations/e2e/clients_test.go. Arguments: port, wsgi or asgi."""

import json
import sys
from wsgiref.simple_server import make_server

from postern import Client, Denied, PosternError

METHODS = {"has": "has", "hasAny": "has_any", "assert": "require", "assertAny": "require_any"}
port, interface = sys.argv[1:]
clients = {}


def asgi_scope(environ):
    headers = [
        (key.removeprefix("HTTP_").replace("_", "-").lower().encode(), value.encode("latin-1"))
        for key, value in environ.items()
        if key.startswith("HTTP_")
    ]
    return {"type": "http", "headers": headers}


def outcome_of(result):
    if result is None:
        return "passed"
    if isinstance(result, bool):
        return "yes" if result else "no"
    raise TypeError(f"unexpected result {result!r}")


def application(environ, start_response):
    job_text = environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"]))
    job = json.loads(job_text)
    client = clients.setdefault(
        job_text, Client(job["url"], application="calendar", token=job["token"], timeout=job["timeoutMs"] / 1000)
    )
    request = asgi_scope(environ) if interface == "asgi" else environ

    outcomes = []
    printed = [repr(client)]
    refusal = None
    for method, *arguments in job["calls"]:
        try:
            result = getattr(client.permits(request), METHODS[method])(*arguments)
            outcomes.append(outcome_of(result))
        except Denied as denied:
            outcomes.append("denied")
            refusal = denied
        except PosternError as error:
            outcomes.append(f"error {error.status:d}")
            printed += [repr(error), repr(error.__cause__)]

    report = ("Outcomes", ",".join(outcomes))
    if refusal:
        return refusal(environ, lambda status, headers: start_response(status, [*headers, report]))

    start_response("200 OK", [report])
    return ["\n".join([*printed, repr(vars(client.permits(request)))]).encode()]


make_server("127.0.0.1", int(port), application).serve_forever()
