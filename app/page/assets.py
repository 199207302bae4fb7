"""The page's files, compressed once and revalidated by ETag."""

import gzip
import hashlib
import re
from functools import cache, lru_cache
from importlib.metadata import distribution
from pathlib import Path

from fastapi import Request, Response

PLOTLY = "plotly.min.js"

_STATIC = Path(__file__).parent / "static"
# The `mimetypes` module asks the system, which may call a script plain text. A browser then refuses to run it.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}


@cache
def files() -> dict[str, Path]:
    """Every file that is served, by name. Names are looked up here, and never joined to a path."""
    own = {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*") if path.suffix in _MEDIA_TYPES}
    return own | {PLOTLY: Path(str(distribution("plotly").locate_file(f"plotly/package_data/{PLOTLY}")))}


@lru_cache(maxsize=128)
def _packed(path: Path, modified: int) -> tuple[bytes, str]:
    """The file's gzip and its ETag. `modified` only keys the cache, so that an edit shows without a restart."""
    content = path.read_bytes()
    return gzip.compress(content, compresslevel=6, mtime=0), f'W/"{hashlib.sha256(content).hexdigest()[:32]}"'


def asset(request: Request, name: str, headers: dict[str, str]) -> Response:
    path = files()[name]
    packed, etag = _packed(path, path.stat().st_mtime_ns)
    # The page's own modules must all be of one release, so each is revalidated. Plotly stands alone.
    freshness = "public, max-age=86400" if name == PLOTLY else "no-cache"
    headers = headers | {"ETag": etag, "Cache-Control": freshness, "Vary": "Accept-Encoding"}
    if etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    media_type = _MEDIA_TYPES[path.suffix]
    if re.search(r"\bgzip\b(?!\s*;\s*q=0(?!\.0*[1-9]))", request.headers.get("accept-encoding", "")):
        return Response(packed, headers=headers | {"Content-Encoding": "gzip"}, media_type=media_type)
    return Response(path.read_bytes(), headers=headers, media_type=media_type)
