"""What a weight may get wrong without failing."""

from collections.abc import Collection

from semipath.arrays import Indices
from semipath.control import Control
from semipath.errors import suggestion
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.syntax import reads
from semipath.product.weights import Formula, Part, Weights

_MOST_WARNINGS = 20


def name_warnings(
    weights: Weights, snapshot: Snapshot, absent: Collection[str], control: Control
) -> list[str]:
    """A default or `coalesce` would hide a misspelt name. No usable relationship has the properties in `absent`."""
    if weights.default is None and not weights.is_computed:
        return []
    catalog, warnings = snapshot.catalog, []
    for part in weights.parts:
        for type_name, formula in part.formulas:
            if type_name is not None and type_name not in catalog.types:
                hint = suggestion(type_name, catalog.types)
                warnings.append(f"The graph has no relationship type {type_name!r:.100}{hint}.")
            if formula.name is None:
                warnings += _unknown_names(formula, snapshot, absent)
                warnings += weights.program(formula, snapshot, control).warnings
            elif weights.default is not None and (lack := _lack(formula.name, snapshot, absent)):
                steps = "Every step" if type_name is None else f"Each step of {type_name:.100}"
                warnings.append(f"{lack}. {steps} takes `default_weight`: correct `weight`, or leave it out.")
            if len(warnings) >= _MOST_WARNINGS:
                return list(dict.fromkeys(warnings))
    return list(dict.fromkeys(warnings))


def _lack(name: str, snapshot: Snapshot, absent: Collection[str]) -> str | None:
    known = snapshot.catalog.properties
    if name not in known:
        return f"The graph has no property {name!r:.100}{suggestion(name, known)}"
    if name in absent:
        return f"No relationship that the pattern can use has the property {name!r:.100}"
    return None


def _unknown_names(formula: Formula, snapshot: Snapshot, absent: Collection[str]) -> list[str]:
    read, catalog = reads(formula.expression), snapshot.catalog
    names = read.edge_properties | (read.node_properties - catalog.properties)
    lacks = [lack for name in sorted(names)[:_MOST_WARNINGS] if (lack := _lack(name, snapshot, absent))]
    for label in sorted(read.labels - catalog.labels)[:_MOST_WARNINGS]:
        lacks.append(f"The graph has no label {label!r:.100}{suggestion(label, catalog.labels)}")
    return [f"{lack}. The weight `{formula.text:.200}` reads it." for lack in lacks]


def remainder_warnings(
    weights: Weights, snapshot: Snapshot, steps: Indices, control: Control, previous: Indices | None = None
) -> list[str]:
    """For each expression that drops one on some of these steps."""
    texts = [
        formula.text
        for part in weights.parts
        for type_name, formula in part.formulas
        if formula.name is None
        and weights.evaluated(
            Part(((type_name, formula),)), snapshot, steps, control, previous
        ).dropped_remainder
    ]
    return [
        f"The weight `{text:.200}` divides whole numbers, which drops a remainder, as in Cypher: 1 / 2 is 0. "
        "To keep it, multiply by 1.0 first, or use toFloat."
        for text in list(dict.fromkeys(texts))[:_MOST_WARNINGS]
    ]
