"""The page at /, and its files under /static. They need no key: only the API calls that the page makes do."""

from fastapi import APIRouter, Request, Response

from app.errors import NotFound
from app.page.assets import asset, files

_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self' 'unsafe-inline'",  # Plotly writes its own style sheets.
    "img-src 'self' data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
)
_HEADERS = {"Content-Security-Policy": "; ".join(_POLICY), "Referrer-Policy": "same-origin"}

router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
def get_page(request: Request) -> Response:
    return asset(request, "index.html", _HEADERS)


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
def get_page_file(request: Request, name: str) -> Response:
    if name not in files():
        raise NotFound("The page has no such file.")
    return asset(request, name, _HEADERS)
