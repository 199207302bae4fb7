"""TLS to Redis. Left to itself, kombu checks no certificate, and so hands the password to whoever answers."""

import ssl
from inspect import signature
from urllib.parse import parse_qsl, urlencode, urlsplit

from redis import SSLConnection

from app import SetupError
from mmdn.core.errors import hint_near_miss

ADVICE = (
    "Redis's certificate is not trusted. Name its CA by ending MMDN_BROKER_URL with ?ssl_ca_certs=/path/ca.pem, "
    "and use the host name that it was made for. To go without the check, end the URL with ?ssl_cert_reqs=none."
)

_REQUIREMENTS = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}
_SWITCH = {"true": True, "false": False}


def split_tls(url: str) -> tuple[str, dict[str, object] | None]:
    """The URL without its `ssl_*` options, and redis-py's arguments for TLS, or None if it is not asked for."""
    parts = urlsplit(url)
    query = dict(parse_qsl(parts.query))
    given = {name: query.pop(name) for name in list(query) if name.startswith("ssl_")}
    if parts.scheme != "rediss" and not given:
        return url, None
    known = list(signature(SSLConnection).parameters)
    if unknown := min(given.keys() - known, default=None):
        raise SetupError(f"MMDN_BROKER_URL: {unknown} is no option of TLS.{hint_near_miss(unknown, known)}")
    requirement = _REQUIREMENTS.get(given.get("ssl_cert_reqs", "required").lower().removeprefix("cert_"))
    check_name = _SWITCH.get(given.get("ssl_check_hostname", "true").lower())
    if requirement is None or check_name is None:
        raise SetupError("MMDN_BROKER_URL: ssl_cert_reqs is required or none, and ssl_check_hostname true or false.")
    _check_files(given)
    # Both are spelt out, since redis-py's defaults differ between its releases.
    checks = {"ssl_cert_reqs": requirement, "ssl_check_hostname": check_name and requirement != ssl.CERT_NONE}
    return parts._replace(query=urlencode(query)).geturl(), {**given, **checks}


def _check_files(given: dict[str, str]) -> None:
    """redis-py opens them at each connection, and reports a missing one as a server that is away."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if (name := "ssl_ca_certs") in given:
            context.load_verify_locations(given[name])
        if (name := "ssl_certfile") in given:
            context.load_cert_chain(given[name], given.get("ssl_keyfile"), given.get("ssl_password", ""))
    except OSError as error:
        raise SetupError(f"MMDN_BROKER_URL: Cannot use {name}={given[name]}: {error.strerror}.") from None


def is_distrust(error: Exception) -> bool:
    # redis-py and kombu each wrap the error of `ssl` in one of their own, and keep its words.
    return "CERTIFICATE_VERIFY_FAILED" in str(error)
