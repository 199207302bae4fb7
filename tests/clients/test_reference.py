"""The generated pages of the manual are those that the source gives."""

from app.config import Config
from app.jobs.schemas import JobRequest
from tools.reference import FOLDER, build_pages


def test_the_reference_is_current():
    stored = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.md")}
    pages = build_pages()
    stale = sorted(name for name in stored | pages if stored.get(name) != pages.get(name))
    assert not stale, "docs/reference/ is out of date. Run `make reference`, and commit what it writes."


def test_every_setting_and_every_field_of_a_request_is_described():
    fields = Config.model_fields | JobRequest.model_fields
    assert [name for name, field in fields.items() if not field.description] == []
