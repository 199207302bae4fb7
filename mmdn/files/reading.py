"""A user's answers to what a table of runs leaves open."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mmdn.core.errors import InputError, join_errors
from mmdn.core.validation import list_mistakes
from mmdn.files.words import Meaning

Text = Annotated[str, Field(max_length=1000)]


class Reading(BaseModel):
    """How to read the observations, where that is not plain from the table itself."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    sheet: Text | None = Field(None, description="The workbook's sheet.")
    columns: dict[Text, Text] = Field(
        default_factory=dict, max_length=1000, description="For a variable or an output, the title of its column."
    )
    words: dict[Text, Meaning] = Field(
        default_factory=dict, max_length=1000, description="What a word says of a run, as an output or as its status."
    )
    leave_out: list[int] = Field(
        default_factory=list, max_length=100_000, description="Rows to skip, by their numbers in the file."
    )
    keep: list[int] = Field(
        default_factory=list, max_length=100_000, description="Rows that are runs, though they look like summaries."
    )


def check_reading(given: Any) -> Reading:
    try:
        return Reading.model_validate({} if given is None else given)
    except ValidationError as error:
        raise join_errors(list_mistakes(error, Reading)).under("reading") from None


def refuse_reading(reading: Reading, has_records: bool) -> None:
    """Where the observations are no file. Records have rows and words, but no sheet, and their keys are the names."""
    if has_records and (reading.sheet or reading.columns):
        message = "reading's sheet and columns are about a file of observations. Give one, or leave them out."
        raise InputError(message, field="reading")
    if not has_records and reading != Reading():
        raise InputError("reading is about a file of observations. Give one, or leave reading out.", field="reading")
