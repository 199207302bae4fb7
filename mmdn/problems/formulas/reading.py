"""From a problem's fields as they were given to formulas that have been checked, with all mistakes at once."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from mmdn.core.errors import InputError, join_errors
from mmdn.core.validation import guess_field, list_mistakes
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.spec import (
    MAX_ENTRIES,
    Definition,
    Formula,
    FormulaProblem,
    Grid,
    Name,
    Objective,
    Variable,
)
from mmdn.problems.formulas.table_spec import MAX_GRIDS, MAX_TABLES, TableEntry

_TABLE: TypeAdapter[Any] = TypeAdapter(TableEntry)
_GRID: TypeAdapter[Grid] = TypeAdapter(Grid)
_NAME: TypeAdapter[str] = TypeAdapter(Name)
_FORMULA: TypeAdapter[str] = TypeAdapter(Formula)
_DEFINITION: TypeAdapter[str] = TypeAdapter(Definition)


def read_formulas(content: Mapping[str, Any]) -> FormulaProblem:
    """Raises InputError with every mistake: first those of the fields, then those within the formulas."""
    try:
        spec = FormulaProblem.model_validate(content)
    except ValidationError as error:
        errors = list_mistakes(error, FormulaProblem)
        try:
            parse_problem(*_Remains(content).problem())
        except InputError as later:
            errors += later.errors
        raise join_errors(errors) from None
    parse_problem(spec)
    return spec


class _Remains:
    """What can still be checked of a problem whose fields are at fault. Every entry keeps its position."""

    def __init__(self, content: Mapping[str, Any]) -> None:
        self._fields = _respelt(content, FormulaProblem)
        self._unread: set[str] = set()

    def problem(self) -> tuple[FormulaProblem, frozenset[str]]:
        """A problem with stand-ins, and the fields that have them."""
        spec = FormulaProblem.model_construct(
            variables=[self._variable(entry, at) for at, entry in self._entries("variables")],
            outputs=[self._name(entry, at) for at, entry in self._entries("outputs")],
            definitions=self._definitions(),
            objectives=[self._objective(entry, at) for at, entry in self._entries("objectives")],
            constraints=[self._formula(_FORMULA, entry, at) for at, entry in self._entries("constraints")],
            tables=self._read_named("tables", _TABLE, MAX_TABLES),
            grids=self._read_named("grids", _GRID, MAX_GRIDS),
        )
        if self._fields.get("scatter"):
            self._unread.add("scatter")
        if not spec.variables and not spec.outputs:
            self._unread.add("names")
        return spec, frozenset(self._unread)

    def _entries(self, part: str) -> list[tuple[str, Any]]:
        entries = self._fields.get(part) or []
        if isinstance(entries, list | tuple) and len(entries) <= MAX_ENTRIES:
            return [(f"{part}.{index}", entry) for index, entry in enumerate(entries)]
        if part != "constraints":
            self._unread.add("names")
        return []

    def _definitions(self) -> dict[str, str]:
        given = self._fields.get("definitions") or {}
        if not isinstance(given, Mapping) or len(given) > MAX_ENTRIES:
            self._unread.add("names")
            return {}
        names = [self._name(name, f"definitions.{index}") for index, name in enumerate(given)]
        texts = zip(names, given.values(), strict=True)
        return {name: self._formula(_DEFINITION, text, f"definitions.{name}") for name, text in texts}

    def _read_named(self, part: str, kind: TypeAdapter[Any], most: int) -> dict[str, Any]:
        """The tables or the grids, with None for each that is at fault."""
        given = self._fields.get(part) or {}
        if not isinstance(given, Mapping) or len(given) > most:
            self._unread |= {"names", part}
            return {}
        entries: dict[str, Any] = {}
        for index, (key, entry) in enumerate(given.items()):
            name = self._name(key, f"{part}.{index}")
            entries[name] = None
            with suppress(ValidationError):
                entries[name] = kind.validate_python(entry)
        return entries

    def _variable(self, entry: Any, field: str) -> Variable:
        fields = _respelt(entry, Variable) if isinstance(entry, Mapping | Variable) else {"name": entry}
        name = self._name(fields.get("name"), field)
        try:
            return Variable.model_validate(fields | {"name": name})
        except ValidationError as error:
            faulty = {fault["loc"][0] for fault in error.errors()}
        self._unread |= {field, *(f"{field}.{key}" for key in faulty)}
        return Variable.model_validate({key: fields[key] for key in fields.keys() - faulty} | {"name": name})

    def _objective(self, entry: Any, field: str) -> Objective:
        fields = _respelt(entry, Objective) if isinstance(entry, Mapping | Objective) else {}
        name = field
        with suppress(ValidationError):
            name = _NAME.validate_python(fields.get("name"))
        return Objective(name=name, formula=self._formula(_FORMULA, fields.get("formula"), f"{field}.formula"))

    def _name(self, given: Any, field: str) -> str:
        try:
            return _NAME.validate_python(given)
        except ValidationError:
            self._unread.add(f"{field}.name")
            return field.replace(".", "_")

    def _formula(self, kind: TypeAdapter[str], given: Any, field: str) -> str:
        try:
            return kind.validate_python(given)
        except ValidationError:
            self._unread.add(field)
            return ""


def _respelt(fields: Mapping[str, Any] | BaseModel, model: type[BaseModel]) -> dict[str, Any]:
    """The model's fields, with misspelt ones put right."""
    given = dict(fields)
    unknown = [key for key in given if key not in model.model_fields][: len(model.model_fields)]
    meant = {name: given[key] for key in unknown if (name := guess_field(str(key), model.model_fields))}
    return meant | {key: value for key, value in given.items() if key in model.model_fields}
