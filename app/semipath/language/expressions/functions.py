"""What to say of a function that expressions do not take: what to write instead, or the name that was meant."""

from difflib import get_close_matches

from semipath.language.expressions.syntax import FUNCTIONS

_AS_A_PARAMETER = "compute the value in Cypher, and pass it as a parameter or store it as a property"
_ON_A_PATH = "it is taken only in the WHERE of a `match`"
_INSTEAD = {
    ("all", "any", "none", "length", "nodes", "relationships"): f"{_ON_A_PATH}; here, put the test in a filter",
    ("labels",): f"{_ON_A_PATH}; here, write to:Label",
    ("exists",): "write x IS NOT NULL",
    ("id", "elementId"): 'compare the node itself, as in n = $node, with {"element_id": ...} as the parameter',
    ("head",): "write x[0]",
    ("last",): "write x[-1]",
    ("isEmpty",): "write size(x) = 0",
    ("isNaN",): "write x <> x",
    ("nullIf",): "write CASE WHEN x = y THEN null ELSE x END",
    ("sign",): "write CASE WHEN x > 0 THEN 1 WHEN x < 0 THEN -1 WHEN x = 0 THEN 0 END",
    ("log10",): "write log(x) / log(10)",
    ("e",): "write exp(1)",
    ("pi",): "write 3.141592653589793",
    ("lower",): "write toLower(x)",
    ("upper",): "write toUpper(x)",
    ("char_length", "character_length"): "write size(x)",
    ("toBoolean", "toBooleanOrNull"): "write toLower(x) = 'true'",
    ("toFloatOrNull",): "write toFloat(x)",
    ("toIntegerOrNull",): "write toInteger(x)",
    ("toStringOrNull",): "write toString(x)",
    ("left", "right", "substring", "split", "trim", "ltrim", "rtrim", "btrim", "replace"): (
        "test the text with STARTS WITH, ENDS WITH, CONTAINS or =~"
    ),
    ("keys", "properties"): "name each property, as in x IS NOT NULL",
    ("range",): "write the bounds, as in 1 <= x <= 9",
    ("reduce", "sum", "min", "max", "avg", "count", "collect"): (
        "a sum along a path is the `weight`, and one over paths is the `semiring`; bound it with `within` or `having`"
    ),
    ("shortestPath", "allShortestPaths"): 'ask for the semiring "tropical" with `paths`',
    ("duration.between", "duration.inSeconds", "duration.inDays", "duration.inMonths"): (
        "add a duration to the earlier moment, as in later < earlier + duration('P1D')"
    ),
    ("date.truncate", "datetime.truncate", "localdatetime.truncate", "time.truncate", "localtime.truncate"): (
        "compare components, as in at.year and at.month"
    ),
    ("datetime.fromepoch", "datetime.fromepochmillis"): "write datetime({epochMillis: x})",
    (
        "single", "tail", "reverse", "rand", "randomUUID", "timestamp", "valueType", "normalize", "sin", "cos", "tan",
        "cot", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "coth", "degrees", "radians", "haversin",
        "toBooleanList", "toFloatList", "toIntegerList", "toStringList", "point.withinBBox", "stDev", "stDevP",
        "percentileCont", "percentileDisc", "allReduce", "ceiling", "ln", "format", "file", "linenumber", "vector",
        "property_exists", "path_length", "collect_list",
    ): _AS_A_PARAMETER,
}  # fmt: skip
_ADVICE = {name.lower(): advice for names, advice in _INSTEAD.items() for name in names}
_TAKEN = {
    name.lower(): name
    for name in (*FUNCTIONS, "type", "startNode", "endNode", "labels", "length", "relationships", "nodes")
}
# One slip in a name of four letters leaves this much of it.
_LIKENESS = 0.75


def why_not_taken(name: str) -> str:
    """A near name is offered only for a misspelling, never for a function that Cypher or a library has."""
    folded, shown = name[:100].lower(), f"{name[:40]}()"
    if folded not in _ADVICE:
        for near in get_close_matches(folded, _TAKEN, n=1, cutoff=_LIKENESS):
            if folded.rpartition(".")[0] == near.rpartition(".")[0]:
                return f"there is no function {shown}; the nearest is {_TAKEN[near]}()"
    return f"the function {shown} is not supported; {_ADVICE.get(folded, _AS_A_PARAMETER)}"
