"""The service's settings, read from MMDN_* environment variables."""

import os
import re
from difflib import get_close_matches
from ipaddress import ip_address
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app import SetupError
from mmdn.core.cores import cores
from mmdn.core.validation import mistakes

ENCODING_ADVICE = "Percent-encode any of @ / ? # [ ] in the password"

# For a Service named mmdn, Kubernetes gives each pod MMDN_PORT=tcp://ADDRESS:PORT, and more of the kind.
_SERVICE_LINK = ("tcp://", "udp://", "sctp://")
# Under such a prefix, a path that has lost it could not be told from one that has not.
_OWN_FOLDERS = ("v1", "docs", "static", "metrics", "healthz", "readyz")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _is_redis_url(url: str) -> bool:
    """A URL that splits inside its password is refused, since later errors would quote the pieces as host or port."""
    try:
        parts = urlsplit(url)
        return (
            parts.scheme in ("redis", "rediss")
            and bool(parts.hostname)
            and parts.port != 0
            and re.fullmatch(r"/?[0-9]*", parts.path) is not None
            and "@" not in parts.query + parts.fragment
        )
    except ValueError:
        return False


class Config(BaseSettings):
    """Each field is set by the variable MMDN_<FIELD>. docs/operations.md describes them."""

    model_config = SettingsConfigDict(env_prefix="MMDN_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    data_dir: Path = Path("mmdn-data")
    database_url: str | None = Field(None, repr=False)
    broker_url: str | None = Field(None, repr=False)
    queue: str = Field("mmdn", pattern=r"^[\w.-]{1,100}$")

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    auth: Literal["auto", "required", "off"] = "auto"
    allowed_hosts: str = ""
    root_path: str = ""

    concurrency: int = Field(default_factory=cores, ge=1)
    trust_python: bool = False
    lease_seconds: float = Field(20, ge=1, le=86400)
    sweep_seconds: float = Field(1, gt=0)
    max_attempts: int = Field(3, ge=1)
    retention_days: float | None = Field(None, gt=0)
    health_file: Path | None = None

    max_job_seconds: float = Field(3600, gt=0)
    max_check_seconds: float = Field(60, gt=0)
    max_memory_mb: int = Field(4096, ge=1)
    max_body_mb: float = Field(32, gt=0)
    max_source_kb: int = Field(2048, ge=1)
    max_data_mb: float = Field(30, gt=0)
    max_data_files: int = Field(100, ge=0)
    max_stored_data_mb: float = Field(2048, gt=0)
    max_mu: int = Field(10_000, ge=1)
    max_variables: int = Field(100_000, ge=1)
    max_nonzeros: int = Field(5_000_000, ge=1)
    max_objectives: int = Field(20, ge=2)
    max_generations: int = Field(1_000_000, ge=1)
    max_iterations: int = Field(10_000, ge=1)
    max_points: int = Field(100_000, ge=1)
    max_queued: int = Field(2000, ge=1)
    max_study_pairs: int = Field(10_000, ge=1)
    max_open_studies: int = Field(20, ge=1)

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @field_validator("broker_url")
    @classmethod
    def _check_broker_url(cls, url: str | None) -> str | None:
        if url is not None and not _is_redis_url(url):
            raise ValueError(f"It must look like redis://:PASSWORD@HOST:6379/0, or be unset. {ENCODING_ADVICE}")
        return url

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, port: object) -> object:
        return cls.model_fields["port"].default if str(port).startswith(_SERVICE_LINK) else port

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, path: str) -> str:
        if not (path := path.strip("/")):
            return ""
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)+", f"/{path}", re.ASCII):
            raise ValueError("It must be a path such as /mmdn, of letters, digits and . _ ~ -")
        if (first := path.partition("/")[0]) in _OWN_FOLDERS:
            raise ValueError(f"It cannot begin with /{first}, as some of the service's own paths do")
        return f"/{path}"

    def data_file(self, name: str) -> Path:
        """A path in the data directory, which is made if it is missing."""
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise SetupError(f"Cannot make the data directory {self.data_dir}: {error.strerror}.") from None
        return self.data_dir.resolve() / name


def load_config(**flags: object) -> Config:
    """The environment's settings, overridden by the flags that are not None."""
    try:
        return Config(**{name: value for name, value in flags.items() if value is not None})  # type: ignore[arg-type]
    except ValidationError as error:
        first = mistakes(error, Config)[0]
        raise SetupError(f"MMDN_{(first.field or '').upper()}: {first.reason}") from None


def misspelt_variables() -> dict[str, str]:
    """The environment's variables that are nearly a setting, each with that setting. Others may be a client's."""
    known = [name.upper() for name in Config.model_fields]
    meant = [name for name, value in os.environ.items() if not value.startswith(_SERVICE_LINK)]
    given = [name.removeprefix("MMDN_") for name in meant if name.startswith("MMDN_")]
    close = {name: get_close_matches(name.upper(), known, n=1, cutoff=0.8) for name in given}
    return {f"MMDN_{name}": f"MMDN_{near[0]}" for name, near in close.items() if near and near[0] != name.upper()}
