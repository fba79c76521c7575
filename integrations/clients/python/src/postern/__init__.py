"""Ask Postern what the person behind a request may do.

    postern = Client("http://127.0.0.1:9180", application="calendar", token=token)
    postern.permits(environ).require("delete", calendar_id)

The person is the one in the Remote-User header, so the application must be
reachable only through a proxy that Postern guards.
"""

from ._api import PosternError
from ._denied import Denied
from ._permits import Client, Permits

__all__ = ["Client", "Denied", "Permits", "PosternError"]
