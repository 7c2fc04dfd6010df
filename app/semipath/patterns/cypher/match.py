"""Text to `Match`: a path pattern of Cypher as a `Pattern` and two ends."""

from dataclasses import dataclass
from functools import lru_cache

from semipath.expressions.syntax import Expression, Reads, all_of, reads
from semipath.expressions.tokens import CYPHER_LEXICON, Tokens
from semipath.limits import Limits
from semipath.patterns.cypher.ends import End, end_of
from semipath.patterns.cypher.folding import NO_STEPS, Folder, Stretch, stretch_of, tests_at_end
from semipath.patterns.cypher.parser import PathParser
from semipath.patterns.cypher.placing import Placer
from semipath.patterns.cypher.steps import StepWriter
from semipath.patterns.cypher.syntax import NO_TYPE, relationships
from semipath.patterns.first_steps import cannot_start
from semipath.patterns.syntax import Pattern, Repeat, Step, height, summarise

_ONLY_THE_EMPTY_WALK = Repeat(Step(frozenset(), text="()"), 0, 0)
_NO_TYPE_FITS = (
    "A relationship has exactly one type, so a type expression here fits none. Write A|B for either type."
)


@dataclass(frozen=True, eq=False)
class Match:
    """The walks of `pattern`, under `undirected`, from a node that fits `source` to one that fits `target`.

    The empty walk also needs its node, called `to`, to pass `empty`. `reads` covers the ends too.
    """

    pattern: Pattern
    undirected: bool
    source: End
    target: End
    empty: Expression | None
    reads: Reads


@lru_cache(maxsize=512)
def parse_match(text: str, limits: Limits) -> Match:
    tokens = Tokens(text, "match", CYPHER_LEXICON, limits)
    try:
        return _translated(tokens)
    except RecursionError:
        raise tokens.too_deep() from None


def _translated(tokens: Tokens) -> Match:
    path = PathParser(tokens).path()
    placer = Placer(path, tokens)
    placer.place_conditions()
    whole, writer = stretch_of(path.elements), StepWriter(path.elements)
    # The ends answer for the first and the last node.
    inner_nodes = [tests if 0 < place < len(whole.links) else () for place, tests in enumerate(whole.nodes)]
    part, empty_tests = Folder(writer, tokens.limits).fold(Stretch(inner_nodes, whole.links))
    if height(part) > tokens.limits.pattern_depth:
        raise tokens.too_deep()
    fits_none = any(relationship.types == NO_TYPE for relationship in relationships(path.elements))
    pattern = summarise(
        tokens.text, _ONLY_THE_EMPTY_WALK if part == NO_STEPS else part, (_NO_TYPE_FITS,) * fits_none
    )
    if cannot_start(pattern):
        problem = "every first step needs `prev`, which is null there, so no path can start"
        tokens.fail(
            f"{problem}; allow for that, as in WHERE prev IS NULL OR t.at > prev.at", placer.first_prev
        )
    source, target = end_of(tests_at_end(whole, 0)), end_of(tests_at_end(whole, -1))
    empty = all_of(empty_tests)
    read = reads(*pattern.conditions, *filter(None, (source.condition, target.condition, empty)))
    return Match(pattern, writer.undirected, source, target, empty, read)
