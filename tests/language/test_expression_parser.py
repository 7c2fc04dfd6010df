import pytest

from semipath.errors import LimitExceeded, PatternError
from semipath.language.expressions.parser import parse_expression
from semipath.language.expressions.syntax import Constant, Operation, Parameter, Property, reads
from semipath.language.patterns.parser import parse_pattern
from semipath.limits import Limits


def parsed(text):
    return parse_expression(text, Limits()).root


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("a or b xor c and not d = e", "a or (b xor (c and (not (d = e))))"),
        ("a - b - c * d ^ -e ^ f", "(a - b) - (c * ((d ^ (-e)) ^ f))"),
        ("a = b + 1 in c is null", "a = (((b + 1) in c) is null)"),
        ("a < b <= c <> d", "a < b and b <= c and not c = d"),
        ("x<-1", "x < (-1)"),
        ("a-b", "a - b"),
        ("to:A|B&!C", "to:A or (to:B and not to:C)"),
        ("to:A:B", "TO:A and `to`:B"),
        ("case a when 1, > 5 then b end", "case when a = 1 or a > 5 then b else null end"),
        ("case -a when 1 then 2 end", "case when -a = 1 then 2 end"),
        ("case end when 1 then end else else end", "case when `end` = 1 then `end` else `else` end"),
        ("case - 1 + case when case then case end", "`case` - 1 + case when `case` then `case` end"),
        ("x = case or when = 1", "x = `case` or `when` = 1"),
        ("TOFLOAT(a) + Point.Distance(b, c)", "toFloat(a) + point.distance(b, c)"),
        (r"a =~ '\d+' + b", r"a =~ ('\\d+' + b)"),
        (r"a = '\d'", "a = 'd'"),
        ("9223372036854775808", "9223372036854775808.0"),
    ],
)
def test_two_spellings_are_one_expression(text, same):
    assert parsed(text) == parsed(same)
    assert hash(parsed(text)) == hash(parsed(same))


def test_constants_of_different_kinds_differ():
    assert (
        len({parsed(text) for text in ("1", "1.0", "true", "'1'", "0", "0.0", "-0.0", "false", "null")}) == 9
    )
    assert parsed("-9223372036854775808") == Constant(-(2**63))


WORDS = (
    "end case when then else prev from to date type point size and or xor in is starts ends with contains NaN"
)


@pytest.mark.parametrize("word", WORDS.split())
def test_no_word_is_reserved(word):
    template = (
        ".[{0} > 2 and x = {0} or {0} in [1] and {0} is null or to.{0} = {0} and (x <> {0}) or {0} = {0}]"
    )
    bare, quoted = (parse_pattern(template.format(name), Limits()) for name in (word, f"`{word}`"))
    assert bare.conditions == quoted.conditions
    assert bare.edge_properties == {word, "x"}


def test_a_parameter_may_have_any_name():
    assert parsed("$0 + $`a ``b`") == Operation("+", (Parameter("0"), Parameter("a `b")))


def test_reads_says_what_an_expression_needs():
    def read(text):
        return reads(parse_expression(text, Limits()))

    assert read("a + prev.b + size([to.c, {k: $d}])") == ({"a", "b"}, {"c"}, set(), {"d"}, True, True)
    assert read("from:X")[2:] == ({"X"}, set(), True, False)
    assert read("type() = type(prev)")[4:] == (False, True)
    assert parsed("prev") == Property("prev")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("travel §time", "expected the end"),
        ("§tofloot(a)", "the nearest is toFloat()"),
        ("§date()", "date($now)"),
        ("§abs(a, b)", "takes 1 argument, not 2"),
        ("§coalesce()", "1 or more arguments"),
        ("§r.amount", "a bare name"),
        ("§type(r)", "type(prev)"),
        ("§prev:A", "type(prev)"),
        ("tags[0§..2]", "a slice"),
        ("§startNode(r) = to", "no argument"),
        ("a §|| b", "join text with +"),
        ("a §&& b", "AND"),
        ("[x in tags §where x > 1]", "comprehensions"),
        ("a §not in [1]", "NOT x IN"),
        ("a is §:: integer", "expected NULL"),
        ("a = §not (b)", "needs brackets"),
        ("a starts §'b'", "'WITH'"),
        ("case when a then b§", "'END'"),
        ("{a: 1, §a: 2}", "twice"),
        ("§0xFFFFFFFFFFFFFFFFF", "64 bits"),
        ("a + §'b", "never closed"),
        ("§", "expected a value"),
    ],
)
def test_an_error_names_the_cause_at_its_place(text, named):
    with pytest.raises(PatternError) as caught:
        parse_expression(text.replace("§", ""), Limits(), "weight")
    assert str(caught.value).startswith("The weight is not valid")
    assert named in str(caught.value)
    assert caught.value.column == text.index("§") + 1


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        *(
            (opening * 5000, "DEPTH")
            for opening in ("(", "[", "-", "abs(", "{a:", "not ", "case when ", "a in [")
        ),
        ("(abs(" * 99 + "(((a", "DEPTH"),
        ("a" + " + a" * 101, "DEPTH"),
        ("a" + " is null" * 5000, "DEPTH"),
        ("a" * 100_001, "LENGTH"),
        ("1 < (" * 40 + "a" + ") < 2" * 40, "LENGTH"),
        ("case " * 40 + "a" + " when 1, 2 then 3 end" * 40, "LENGTH"),
    ],
    ids=range(14),
)
def test_limits_are_named(text, limit):
    with pytest.raises(LimitExceeded, match=f"SEMIPATH_MAX_PATTERN_{limit}"):
        parsed(text)


def test_a_long_flat_condition_is_not_deep():
    assert len(parsed(" or ".join(["a = 1"] * 2000)).operands) == 2000
