"""Who may call the service, and as which owner."""

from collections.abc import Mapping
from ipaddress import ip_address
from urllib.parse import urlsplit

from app.config import Config, is_loopback
from app.errors import Forbidden, Unauthorized
from app.store import keys
from app.store.database import Database

# The owner of everything made without a key.
LOCAL_OWNER = "local"

# Load balancers, Kubernetes and Prometheus ask each process for these by its IP address, or with no Host at all.
_MONITORED = ("/healthz", "/readyz", "/metrics")


def needs_owner(path: str) -> bool:
    return path.startswith(("/v1/", "/metrics"))


def check_site(config: Config, path: str, headers: Mapping[str, str]) -> None:
    """Refuse what another site's page makes a browser send: directly, or through a name that it points at loopback."""
    allowed = set(config.allowed_hosts.lower().replace(",", " ").split())
    host = headers.get("host", "").lower()
    name = _hostname(f"//{host}")
    known = is_loopback(name) or name in allowed or (path in _MONITORED and (not host or _is_address(name)))
    if (allowed or is_loopback(config.host)) and not known:
        raise Forbidden("This Host is not allowed. Use localhost, or add the name to MMDN_ALLOWED_HOSTS.", field="Host")
    origin = headers.get("origin")
    if origin is not None and origin.lower().partition("://")[2] != host and _hostname(origin) not in allowed:
        raise Forbidden("Pages of other sites cannot call this service (MMDN_ALLOWED_HOSTS).", field="Origin")


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True


def _hostname(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def always_needs_key(config: Config) -> bool:
    return config.auth == "required" or (config.auth == "auto" and not is_loopback(config.host))


def identify(config: Config, database: Database, headers: Mapping[str, str]) -> str:
    if config.auth == "off":
        return LOCAL_OWNER
    scheme, _, key = headers.get("authorization", "").partition(" ")
    with database.read() as connection:
        if scheme.lower() == "bearer" and (owner := keys.owner_of(connection, key.strip())):
            return owner
        if not always_needs_key(config) and not keys.ever_made(connection):
            return LOCAL_OWNER
    if scheme.lower() == "bearer":
        raise Unauthorized("This API key is unknown or revoked.", field="Authorization")
    raise Unauthorized("Send `Authorization: Bearer KEY`. `mmdn keys create OWNER` makes a key.", field="Authorization")
