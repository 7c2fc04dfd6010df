"""Where the variables of a `match` lie on its paths, for rows that stand for what one of them binds."""

from typing import NamedTuple

from semipath.errors import InvalidRequest
from semipath.language.expressions.syntax import Expression, all_of, reads_start
from semipath.language.match.folding import Folder, Stretch, stretch_of
from semipath.language.match.rules import unmarked
from semipath.language.match.syntax import NodePattern, Path
from semipath.language.patterns.syntax import Pattern, summarise


class Half(NamedTuple):
    """What a match asks of the part of a path up to a variable, or behind it. Its empty walk must pass `empty`."""

    pattern: Pattern
    empty: Expression | None


class Variables:
    """`inner` is the `path` without the tests on its first and last node."""

    def __init__(self, text: str, path: Path, inner: Stretch, folder: Folder) -> None:
        self._text, self._path, self._inner, self._folder = text, path, inner, folder
        self._halves: dict[str, tuple[Half, Half]] = {}

    def kind_of(self, name: str) -> str:
        """The "source", the "target", another "node" or a "relationship"."""
        place = self._place(name)
        if not isinstance(self._path.variables[name], NodePattern):
            return "relationship"
        return "source" if place == 0 else "target" if place == len(self._inner.links) else "node"

    def halves(self, name: str) -> tuple[Half, Half]:
        """A relationship is the last step of the first half."""
        if name not in self._halves:
            (nodes, links), place = self._inner, self._place(name)
            before, after = (
                Stretch(nodes[: place + 1], links[:place]),
                Stretch([(), *nodes[place + 1 :]], links[place:]),
            )
            self._halves[name] = self._half(before), self._half(after)
        return self._halves[name]

    def _half(self, stretch: Stretch) -> Half:
        """It leaves out what looks beyond the half. The walks that it is run on have passed that already."""
        part, empty = unmarked(self._folder.fold(stretch))
        return Half(summarise(self._text, part), all_of([own for own in empty if not reads_start(own.root)]))

    def _place(self, name: str) -> int:
        """How many relationships and groups stand before it, or with it."""
        elements, variables = self._path.elements, self._path.variables
        if (element := variables.get(name)) in elements:
            return len(stretch_of(elements[: elements.index(element) + 1]).links)
        if element is not None:
            problem = "which stands inside a repeat, and so for a list"
        else:
            problem = (
                "which stands for the whole path" if name in variables else "which the match does not have"
            )
        others = ", ".join(repr(other[:40]) for other, own in variables.items() if own in elements)
        way_out = f"Name one of {others:.300}" if others else "Give a variable to a part outside any repeat"
        raise InvalidRequest(
            f"`per` names the variable {name[:40]!r}, {problem}. {way_out}, or ask `per` node or relationship."
        )
