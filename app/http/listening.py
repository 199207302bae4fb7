"""Opens the service's port."""

import errno
import socket

from app import SetupError
from app.config import Config

_UNRESOLVED = (socket.EAI_NONAME, socket.EAI_AGAIN, socket.EAI_NODATA, socket.EAI_FAIL)


def listen(config: Config) -> socket.socket:
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        listener = socket.create_server((config.host, config.port), family=family, backlog=2048)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise SetupError(f"Port {config.port} is already in use. Choose another with --port.") from None
        reason = "Unknown host" if error.errno in _UNRESOLVED else str(error.strerror).partition(" (while")[0]
        raise SetupError(f"Cannot listen on {config.host}, port {config.port}: {reason}.") from None
    # Connections inherit this. asyncio does not set it on a socket made this way, and each reply would wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
