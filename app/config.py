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
from mmdn.core.cores import count_cores
from mmdn.core.validation import list_mistakes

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
    """Each field is set by the variable MMDN_<FIELD>."""

    model_config = SettingsConfigDict(env_prefix="MMDN_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    data_dir: Path = Field(
        Path("mmdn-data"),
        description="The folder of SQLite's file and the embedded broker's. Unused if both URLs are set.",
    )
    database_url: str | None = Field(
        None,
        repr=False,
        description="`postgresql://USER:PASSWORD@HOST/NAME`, in place of SQLite. In both URLs, percent-encode any of "
        "`@ / ? # [ ]` in the password.",
    )
    broker_url: str | None = Field(
        None,
        repr=False,
        description="`redis://:PASSWORD@HOST:6379/0`, or `rediss://` for TLS, in place of the embedded broker.",
    )
    queue: str = Field(
        "mmdn",
        pattern=r"^[\w.-]{1,100}$",
        description="The queue's name, and the prefix of its keys in Redis. Services that share a Redis need "
        "different ones.",
    )

    host: str = Field("127.0.0.1", description="The address on which the API listens.")
    port: int = Field(8000, ge=0, le=65535, description="The API's port. 0 takes a free one.")
    auth: Literal["auto", "required", "off"] = Field(
        "auto",
        description="`auto` asks for keys beyond loopback, or once one has been made. `required` always does. `off` "
        "never does, and everyone is the owner `local`.",
    )
    allowed_hosts: str = Field(
        "", description="Host names, separated by commas. If set, only these and loopback are served, on any address."
    )
    root_path: str = Field("", description="The path prefix under which a proxy shows the service.")

    concurrency: int = Field(
        default_factory=count_cores,
        ge=1,
        description="How many jobs a worker runs at once. The default is one for each core, and does not see a "
        "container's CPU quota.",
    )
    trust_python: bool = Field(
        False,
        description="Run uploaded Python even where there is no sandbox, with all the rights of the worker's user.",
    )
    lease_seconds: float = Field(
        20, ge=1, le=86400, description="How long after a worker's death its jobs are queued again."
    )
    sweep_seconds: float = Field(
        1,
        gt=0,
        description="How often a worker looks for jobs that lost their worker or their message, and updates studies.",
    )
    max_attempts: int = Field(3, ge=1, description="Crashes or kills after which a job fails.")
    retention_days: float | None = Field(
        None,
        gt=0,
        description="If set, workers delete jobs that ended longer ago. Problems stay, and studies keep their tables.",
    )
    health_file: Path | None = Field(
        None, description="A file that a healthy worker touches every second. Each worker needs its own."
    )

    max_job_seconds: float = Field(
        3600,
        gt=0,
        description="One attempt at a job. It is asked for its best front so far when 5% is left, but at least 10 s "
        "or half of the limit.",
    )
    max_check_seconds: float = Field(60, gt=0, description="One attempt at trying an upload.")
    max_memory_mb: int = Field(4096, ge=1, description="A running job's memory, and at submission its estimate.")
    max_body_mb: float = Field(32, gt=0, description="A request's body, counted as it arrives.")
    max_source_kb: int = Field(
        2048, ge=1, description="A Python file, or a problem's formulas with the rows of their tables as JSON."
    )
    max_data_mb: float = Field(
        30,
        gt=0,
        description="An upload's data files together, and a campaign's runs. Raise `MMDN_MAX_BODY_MB` with it.",
    )
    max_data_files: int = Field(100, ge=0, description="The number of an upload's data files.")
    max_stored_data_mb: float = Field(
        2048, gt=0, description="An owner's stored data files. Equal sets of files count once."
    )
    max_mu: int = Field(10_000, ge=1, description="A job's `mu`.")
    max_variables: int = Field(100_000, ge=1, description="A problem's variables, unless it is solved as linear.")
    max_nonzeros: int = Field(
        5_000_000, ge=1, description="A linear model's nonzero coefficients. It can only be lowered."
    )
    max_objectives: int = Field(20, ge=2, description="A problem's objectives.")
    max_generations: int = Field(
        1_000_000,
        ge=1,
        description="Generations in all rounds together. The first counts as `n1`, and each further one as `n1` or "
        "600, whichever is more. The default of `rounds` is lowered to fit.",
    )
    max_iterations: int = Field(10_000, ge=1, description="A job's `n2`.")
    max_points: int = Field(
        100_000, ge=1, description="Rows in each of `start`, `designs`, `true_front` and `reference_set`."
    )
    max_queued: int = Field(2000, ge=1, description="An owner's queued jobs, and likewise their unchecked uploads.")
    max_study_pairs: int = Field(10_000, ge=1, description="Problems × MOEAs × seeds of one study.")
    max_open_studies: int = Field(20, ge=1, description="An owner's unfinished studies.")

    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="`debug` adds successful GET requests. `warning` and `error` say less."
    )
    log_format: Literal["auto", "json", "text"] = Field(
        "auto", description="`json` or `text`. `auto` is text on a terminal, and otherwise JSON."
    )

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
        first = list_mistakes(error, Config)[0]
        raise SetupError(f"MMDN_{(first.field or '').upper()}: {first.reason}") from None


def misspelt_variables() -> dict[str, str]:
    """The environment's variables that are nearly a setting, each with that setting. Others may be a client's."""
    known = [name.upper() for name in Config.model_fields]
    meant = [name for name, value in os.environ.items() if not value.startswith(_SERVICE_LINK)]
    given = [name.removeprefix("MMDN_") for name in meant if name.startswith("MMDN_")]
    close = {name: get_close_matches(name.upper(), known, n=1, cutoff=0.8) for name in given}
    return {f"MMDN_{name}": f"MMDN_{near[0]}" for name, near in close.items() if near and near[0] != name.upper()}
