"""How a footprint names a variable: by what it is made from, and not by what it is called."""

import json
from typing import TypedDict

from tabreg.disclosure.differencing.footprint import VariablePrint, digest
from tabreg.documents.dataset import DatasetSpec, FactorSpec, NumericSpec, OutcomeSpec, Variable
from tabreg.read.rows.spelling import level_of, name_key
from tabreg.tabulate.sketch import scale_of, variable_channel


class FactorSource(TypedDict):
    name: str
    columns: list[str]
    coding: str | None
    is_cut: bool
    is_outcome: bool


def variable_print(variable: OutcomeSpec | NumericSpec) -> VariablePrint:
    outcome = variable if isinstance(variable, OutcomeSpec) else None
    return VariablePrint(
        name=variable.name,
        role="outcome" if outcome else "numeric",
        columns=sorted(map(name_key, variable.columns)),
        scale=scale_of(variable),
        channel="" if outcome and not outcome.is_measured else variable_channel(variable),
        event=digest(level_of(outcome.event)) if outcome and outcome.event and not outcome.expression else None,
    )


def factor_source(name: str, spec: DatasetSpec) -> FactorSource:
    """Of any variable that classifies people."""
    named = {variable.name: variable for variable in spec.variables}
    variable = named[name]
    parents = [named[each] for each in variable.cross or []] if isinstance(variable, FactorSpec) else []
    parts = parents or [variable]
    outcome = variable if isinstance(variable, OutcomeSpec) else None
    return FactorSource(
        name=name,
        columns=sorted({name_key(column) for part in parts for column in part.columns}),
        coding=" by ".join(map(_coding, parts)),
        is_cut=bool(variable.cut_points or (outcome and outcome.bracket_labels)),
        is_outcome=outcome is not None,
    )


def plain_coding(column: str) -> str:
    return json.dumps([name_key(column)])


def _coding(variable: Variable) -> str:
    if isinstance(variable, OutcomeSpec | NumericSpec):
        scale = scale_of(variable) + (f" within {variable.bounds}" if variable.bounds else "")
    else:
        scale = json.dumps([variable.source]) if variable.expression else plain_coding(variable.source)
    if variable.cut_points and isinstance(variable, OutcomeSpec | FactorSpec):
        return f"{scale} cut at {variable.cut_points}, closed on the {variable.closed}"
    return scale
