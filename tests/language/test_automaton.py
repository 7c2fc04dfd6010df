import re
from itertools import combinations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.language.patterns.automaton import DEAD, build_automaton
from semipath.language.patterns.parser import parse_pattern
from semipath.limits import Limits

SIGNS = ["*", "+", "?", "{2}", "{0,2}", "{1,3}", "{2,}", "{0}", "{,1}"]
WORDS = ["".join(word) for size in range(6) for word in product("abc", repeat=size)]
texts = st.recursive(
    st.sampled_from("ab."),
    lambda parts: st.one_of(
        st.builds("({}){}".format, parts, st.sampled_from(SIGNS)),
        st.builds("{} {}".format, parts, parts),
        st.builds("({}|{})".format, parts, parts),
    ),
    max_leaves=5,
)


def automaton_of(text, types="abc"):
    pattern = parse_pattern(text, Limits())
    classes = [[n for n, step in enumerate(pattern.steps) if step.allows(name)] for name in types]
    return build_automaton(pattern, classes, Control())


def accepts(automaton, word):
    state = 0
    for letter in word:
        state = automaton.next_state[state, "abc".index(letter)]
        if state == DEAD:
            return False
    return automaton.accepting[state]


def differ(automaton, first, second):
    pairs = [(first, second)]
    for a, b in pairs:
        if DEAD in (a, b) or automaton.accepting[a] != automaton.accepting[b]:
            return True
        following = zip(automaton.next_state[a], automaton.next_state[b], strict=True)
        pairs += {(x, y) for x, y in following if x != y} - set(pairs)
    return False


@given(texts)
def test_it_accepts_what_python_matches_with_no_state_to_spare(text):
    automaton, regex = automaton_of(text), re.compile(text, re.VERBOSE)
    assert [word for word in WORDS if accepts(automaton, word)] == list(filter(regex.fullmatch, WORDS))
    assert all(differ(automaton, a, b) for a, b in combinations(range(automaton.states), 2))


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("a|a", 2),
        ("a* a*", 1),
        ("a? b+ (a b+)? a?", 6),
        ("(. . .)*", 3),
        (".* a .{5}", 64),
        ("(a?){1000}", 1001),
        ("z", 1),
    ],
)
def test_known_sizes(text, states):
    assert automaton_of(text).states == states


@pytest.mark.parametrize(
    "text", [".* a .{40}", "((a{999}){999}){999}", "(((a{0}){999}){999}){999}", ".* a (.?){999} b .{30}"]
)
def test_an_explosion_is_refused(text):
    with pytest.raises(LimitExceeded, match="SEMIPATH_MAX_AUTOMATON_STATES"):
        automaton_of(text)
