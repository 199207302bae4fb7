"""What a campaign is about at present: its problem and its settings. Both may change while its runs stay."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmdn.campaigns.ledger import Value
from mmdn.core.errors import InputError
from mmdn.problems.description import Description
from mmdn.problems.formulas.parameters import with_parameters
from mmdn.problems.formulas.program import FormulaProgram, parse_problem
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.kinds import Kind
from mmdn.problems.lab import Applicability, Lab
from mmdn.settings import Settings
from mmdn.settings.defaults import fill_defaults

RUN = "run"


@dataclass(frozen=True)
class Terms:
    """`spec` has the settings' parameters in it."""

    spec: FormulaProblem
    program: FormulaProgram
    settings: Settings

    @classmethod
    def check(cls, spec: FormulaProblem, settings: Settings) -> "Terms":
        if not (spec.variables and spec.outputs):
            message = 'A campaign needs variables, and "outputs" that you measure, as in "outputs": ["gloss", "waste"].'
            raise InputError(message, field="problem")
        spec = with_parameters(spec, settings.parameters)
        terms = cls(spec, parse_problem(spec), settings)
        if RUN in terms.names:
            raise InputError(f"A campaign's runs have their numbers under {RUN!r}. Rename yours.", field="problem")
        if settings.suggest:
            raise InputError("A campaign is asked for each batch. Leave suggest out.", field="suggest")
        if terms.lab.candidates is not False:
            message = "A campaign's candidates are among its runs. Tell it their table, with candidates set to true."
            raise InputError(message, field="lab.candidates")
        fill_defaults(settings, terms.description)
        return terms

    @property
    def lab(self) -> Lab:
        return self.settings.lab or Lab()

    @property
    def description(self) -> Description:
        return self.program.description

    @property
    def variables(self) -> list[str]:
        return self.description.variables

    @property
    def outputs(self) -> list[str]:
        return self.description.outputs

    @property
    def names(self) -> list[str]:
        return [*self.variables, *self.outputs]

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        return dict(zip(self.variables, self.description.variable_kinds, strict=True))

    @cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        pairs = zip(self.variables, self.description.bounds, strict=True)
        return {name: (lower or 0.0, upper or 0.0) for name, (lower, upper) in pairs}

    def list_idle(self, design: Mapping[str, Value]) -> list[str]:
        """The variables that do not apply to this design."""
        if not self.lab.only_if:
            return []
        row = []
        for name, kind in self.kinds.items():
            value = design.get(name)
            is_option = kind.labels and value in kind.labels
            row.append((kind.labels or []).index(str(value)) if is_option else value)
        numbers = np.array([[each if isinstance(each, int | float) else np.nan for each in row]])
        return [name for name, idle in zip(self.variables, self._conditions.find_idle(numbers)[0], strict=True) if idle]

    def list_lacking(self, design: Mapping[str, Value]) -> list[str]:
        blank = [name for name in self.variables if design.get(name) is None]
        idle = self.list_idle(design) if blank else []
        return [name for name in blank if name not in idle]

    def has_retired_option(self, design: Mapping[str, Value]) -> bool:
        return any(kind.labels and design[name] not in (None, *kind.labels) for name, kind in self.kinds.items())

    def fill_idle(self, design: Mapping[str, Value]) -> dict[str, Value]:
        """As a row of observations has the design."""
        idle = self.list_idle(design)
        first = {name: (self.kinds[name].labels or self.bounds[name])[0] for name in idle}
        return dict(design) | first

    @cached_property
    def _conditions(self) -> Applicability:
        return Applicability.of(self.lab, self.description)
