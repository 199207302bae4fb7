"""Opens the service's port."""

import errno
import os
import socket

from app import SetupError
from app.config import Config


def listen(config: Config) -> socket.socket:
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        listener = socket.create_server((config.host, config.port), family=family, backlog=2048)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise SetupError(f"Port {config.port} is already in use. Choose another with --port.") from None
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "Unknown host"
        raise SetupError(f"Cannot listen on {config.host}, port {config.port}: {reason}.") from None
    # Connections inherit this. asyncio does not set it on a socket made this way, and each reply would wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
