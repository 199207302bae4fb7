"""Makes a request the same whether it came directly or through a proxy, and a reply's address right for both."""

from urllib.parse import urlsplit

from starlette.types import Scope

Fields = list[tuple[bytes, bytes]]

# HTTP lets a sender split such a list over several lines (RFC 9110, 5.3). Starlette reads only the first.
_LISTS = (b"prefer", b"accept", b"accept-encoding", b"if-none-match")


def route_path(path: str, prefix: str) -> str:
    """The path without the prefix.

    A proxy may strip the prefix or pass it on, and a client that appends `Location` to its base URL sends it twice.
    """
    while prefix and f"{path}/".startswith(f"{prefix}/"):
        path = path.removeprefix(prefix)
    return path


def for_routing(scope: Scope, path: str, prefix: str) -> Scope:
    """A copy of the scope, in which the router finds `path` and nothing else."""
    # The server drops the body of a reply to HEAD. A stream of events would hold the connection to no purpose.
    method = "GET" if scope["method"] == "HEAD" and not path.endswith("/events") else scope["method"]
    return {**scope, "method": method, "root_path": prefix, "path": prefix + path, "headers": _joined(scope["headers"])}


def _joined(fields: Fields) -> Fields:
    lists = {name: [value for other, value in fields if other == name] for name in _LISTS}
    single = [(name, value) for name, value in fields if name not in lists]
    return single + [(name, b", ".join(values)) for name, values in lists.items() if values]


def public_location(location: str, prefix: str) -> str:
    """A path from the public root. The router's redirects name a scheme and a host, which only the client knows."""
    parts = urlsplit(location)
    return parts._replace(scheme="", netloc="", path=prefix + route_path(parts.path, prefix)).geturl()
