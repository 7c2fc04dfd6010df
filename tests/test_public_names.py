"""What is listed here is released: add to it, and never take from it."""

import inspect
from dataclasses import fields

import semipath
from semipath import errors
from semipath.query.request import ProvenanceRequest

SIGNATURES = {
    "check_laws": "semiring samples",
    "connect": "uri auth database key write_memos writable api_key",
    "datalog": "graph program facts output semiring weight default_weight explain limit max_staleness timeout misspelt",
    "probability": (
        "graph source target pattern undirected match parameters via probability node_probability importance "
        "limit weight deadline quantiles routes properties what_if method epsilon seed strict "
        "max_staleness timeout misspelt"
    ),
    "provenance": (
        "graph source target pairs pattern undirected match parameters semiring weight default_weight mode via "
        "per measure within having order limit paths path_limit critical cut why_not properties what_if algorithm "
        "write memoize explain strict max_staleness timeout misspelt"
    ),
    "read_graph": "source nodes format columns node_columns encoding decimal date_order sheet date walk_radius",
    "register_lattice": "name order summary",
    "register_semiring": "name zero one plus times laws star rank parse samples unweighted summary version",
    "watch": "graph fields",
}
ERRORS = (
    "SemipathError DatabaseUnavailable FileError InvalidRequest LimitExceeded NotFound OutOfTime SetupError"
)


def public(names):
    return {name for name in names if not name.startswith("_")}


def test_names():
    assert set(semipath.__all__) == {*SIGNATURES, *ERRORS.split(), "Answer", "FileWarning", "Graph", "Laws"}


def test_arguments():
    import semipath.datalog.language  # A subpackage must not take its function's place.

    found = {name: " ".join(inspect.signature(getattr(semipath, name)).parameters) for name in SIGNATURES}
    assert found == SIGNATURES


def test_members():
    answer = public([*dir(semipath.Answer), *(field.name for field in fields(semipath.Answer))])
    assert " ".join(sorted(answer)) == (
        "as_of critical cut evaluate memo plan read results timings_ms to_arrow to_json to_pandas "
        "truncated value warnings why_not written"
    )
    assert public(dir(semipath.Graph)) == {"close", "describe"}
    assert " ".join(field.name for field in fields(semipath.Laws)) == (
        "commutative idempotent selective closed times_idempotent star divergent"
    )
    released = (
        "source target pairs pattern semiring weight default_weight undirected algorithm paths critical within "
        "what_if memoize limit timeout"
    )
    assert ProvenanceRequest.model_fields.keys() >= set(released.split())


def test_error_codes():
    kinds = [kind for kind in vars(errors).values() if inspect.isclass(kind) and issubclass(kind, Exception)]
    assert " ".join(sorted(kind.code for kind in kinds)) == (
        "error infinite_result invalid_file invalid_pattern invalid_program invalid_request invalid_value "
        "limit_exceeded neo4j_unavailable node_not_found not_found setup timeout unsound_algorithm"
    )
