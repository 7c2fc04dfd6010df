"""The public functions' keywords are the requests' fields, typed and documented."""

import inspect
import re
import typing

import pytest

import semipath
from semipath.datalog.request import DatalogRequest
from semipath.query.request import ProbabilityRequest, ProvenanceRequest
from tests.support.graphs import graph_of

REQUESTS = {"provenance": ProvenanceRequest, "probability": ProbabilityRequest, "datalog": DatalogRequest}
NO_FIELDS = {"graph", "facts", "output", "misspelt"}


def _words(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return set(typing.get_args(annotation))
    return set().union(*map(_words, typing.get_args(annotation)))


@pytest.mark.parametrize("name", REQUESTS)
def test_keywords_are_the_fields_with_their_defaults_and_choices(name):
    parameters, fields = inspect.signature(getattr(semipath, name)).parameters, REQUESTS[name].model_fields
    assert parameters.keys() - NO_FIELDS == fields.keys()
    for field_name, field in fields.items():
        parameter, default = parameters[field_name], field.get_default(call_default_factory=True)
        assert _words(parameter.annotation) == _words(field.annotation), field_name
        if field.is_required():
            assert parameter.default is parameter.empty
        elif parameter.default is None:
            # In Datalog, a semiring that is given also asks for a column of values.
            assert not default or (name, field_name) == ("datalog", "semiring")
        else:
            assert parameter.default == (tuple(default) if isinstance(default, list) else default), field_name


@pytest.mark.parametrize("name", [*REQUESTS, "connect", "read_graph"])
def test_each_parameter_has_a_type_and_an_entry_in_the_docstring(name):
    function = getattr(semipath, name)
    parameters = inspect.signature(function).parameters
    assert all(parameter.annotation is not parameter.empty for parameter in parameters.values())
    documented = re.findall(r"^    ([a-z_]+): \S", inspect.getdoc(function), re.MULTILINE)
    assert documented == [each for each in parameters if each != "misspelt"]


@pytest.mark.parametrize(
    ("name", "arguments"), [("provenance", ()), ("probability", ()), ("datalog", (".decl a(x: number)",))]
)
@pytest.mark.parametrize("keyword", ["wieght", "misspelt"])
def test_a_misspelt_keyword_is_refused(name, arguments, keyword):
    with pytest.raises(semipath.InvalidRequest, match=f"no field '{keyword}'; the nearest is"):
        getattr(semipath, name)(graph_of([("a", "R", "b", 1)]), *arguments, **{keyword: "w"})
