"""Structured logs on stderr: one JSON object a line, or plain text on a terminal.

Fields go in `extra`, as in `log.info("job started", extra={"job": job_id})`.
"""

import json
import logging
import re
import sys
import threading
from datetime import UTC, datetime

from app.config import Config

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message", "data"}
_SECRETS = re.compile(r"(?<=://)[^/\s]*(?=@)|(?<=password=)[^&\s]+|mmdn_[0-9a-f]{8}_[\w-]+")


def redacted(text: str) -> str:
    """The text without the credentials of URLs, and without API keys."""
    return _SECRETS.sub("***", text)


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC)
        level, message = record.levelname.lower(), redacted(record.getMessage().strip())
        fields = {
            name: value if isinstance(value, int | float) else redacted(str(value))
            for name, value in vars(record).items()
            if name not in _STANDARD
        }
        trace = redacted(self.formatException(record.exc_info)) if record.exc_info else ""
        if self._as_json:
            line = {"time": time.isoformat(), "level": level, "logger": record.name, "message": message, **fields}
            return json.dumps(line | ({"traceback": trace} if trace else {}))
        pairs = "".join(f" {name}={json.dumps(value, ensure_ascii=False)}" for name, value in fields.items())
        return f"{time.astimezone():%H:%M:%S} {level:7} {message}{pairs}\n{trace}".rstrip()


def _log_uncaught(error: BaseException | None) -> None:
    logging.getLogger(__name__).error("Uncaught exception", exc_info=error)


def configure_logs(config: Config) -> None:
    handler = logging.StreamHandler()
    as_json = config.log_format == "json" or (config.log_format == "auto" and not sys.stderr.isatty())
    handler.setFormatter(_Formatter(as_json))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    # Python's own report of an uncaught exception would be neither structured nor redacted.
    sys.excepthook = lambda _, error, __: _log_uncaught(error)
    threading.excepthook = lambda failure: _log_uncaught(failure.exc_value)
    for package in ("app", "worker"):
        logging.getLogger(package).setLevel(config.log_level.upper())
