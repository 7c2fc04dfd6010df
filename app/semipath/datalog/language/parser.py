"""Text to `ParsedProgram`. What Soufflé has beyond its core is refused by name."""

from dataclasses import replace

from semipath.control import Control
from semipath.datalog.language.clauses import ClauseParser
from semipath.datalog.language.syntax import Atom, Declaration, Directive, Name, ParsedProgram, TypeDefinition
from semipath.datalog.language.tokens import Token, unquoted, unsupported
from semipath.limits import Limits

_QUALIFIERS = (
    "btree", "btree_delete", "brie", "eqrel", "inline", "no_inline", "magic", "no_magic", "overridable", "choice",
    "input", "output", "printsize",
)  # fmt: skip


def parse_program(text: str, control: Control) -> ParsedProgram:
    control.limits.check(
        "program_length", len(text), "The program's length", "Move its facts out of the text"
    )
    return _Parser(text, control.limits).program(control)


def parse_atom(text: str, limits: Limits) -> Atom:
    limits.check("program_length", len(text), "The atom's length", "Shorten it")
    parser = ClauseParser(text, limits)
    atom = parser.atom()
    parser.tokens.accept(".")
    parser.tokens.expect("", "the end")
    return atom


class _Parser(ClauseParser):
    def program(self, control: Control) -> ParsedProgram:
        source = ParsedProgram()
        directives = {".input": source.inputs, ".output": source.outputs, ".printsize": source.sizes}
        while (token := self.tokens.peek()).kind != "end":
            control.check()
            if token.text == "." and self.tokens.peek(1).kind == "name":
                raise unsupported(token.place, f"the directive `.{self.tokens.peek(1).text[:50]}`")
            if token.kind != "directive":
                source.rules += self.clause()
            elif self.tokens.accept(".decl"):
                source.declarations += self._declarations()
            elif self.tokens.accept(".type"):
                source.types.append(self._type())
            elif token.text in directives:
                directives[token.text].extend(self._directives(self.tokens.take()))
            else:
                raise unsupported(token.place, f"the directive {token}")
        return source

    def _name(self) -> Name:
        if self.tokens.peek().kind != "name":
            raise self.tokens.unexpected("a name")
        token = self.tokens.take()
        return Name(token.text, token.place)

    def _declarations(self) -> list[Declaration]:
        names = self.several(self._name)
        columns = [column for column in self.bracketed(self._column) if column is not None]
        following = self.tokens.peek()
        if following.text in _QUALIFIERS and self.tokens.peek(1).text != "(":
            word = "`choice-domain`" if following.text == "choice" else following
            raise unsupported(following.place, f"the qualifier {word}")
        seen = set()
        for column, _ in columns:
            if column.text in seen:
                raise column.place.error(f"two columns are named `{column.text}`; rename one")
            seen.add(column.text)
        titles, types = tuple(column.text for column, _ in columns), tuple(kind for _, kind in columns)
        return [Declaration(name, titles, types) for name in names]

    def _column(self) -> tuple[Name, Name] | None:
        """None for `@prov: ...`, which only marks the value that every tuple has."""
        if self.tokens.accept("@"):
            self.tokens.expect("prov", "`@prov`")
            self.tokens.expect(":", "`:` and the value's type")
            self._name()
            while self.tokens.peek().kind == "name":
                self.tokens.take()
            if self.tokens.peek().text == ",":
                raise self.tokens.peek().place.error("`@prov` marks a tuple's value; make it the last column")
            return None
        name = self._name()
        self.tokens.expect(":", "`:` and the column's type")
        return name, self._name()

    def _type(self) -> TypeDefinition:
        name = self._name()
        if self.tokens.accept("<:"):
            return TypeDefinition(name, (self._name(),))
        if not self.tokens.accept("="):
            # Soufflé's old form of a symbol type.
            return TypeDefinition(name, (Name("symbol", name.place),))
        if self.tokens.peek().text == "[":
            raise unsupported(self.tokens.peek().place, "a record type")
        members = self.several(self._name, "|")
        if self.tokens.peek().text == "{":
            raise unsupported(members[-1].place, "an algebraic data type")
        return TypeDefinition(name, tuple(members))

    def _directives(self, keyword: Token) -> list[Directive]:
        names = self.several(self._name)
        directive = Directive("", keyword.place)
        options = self.bracketed(self._option) if self.tokens.peek().text == "(" else ()
        # `rfc4180` brings a delimiter of its own, which `delimiter` overrules wherever it stands.
        for option, value in sorted(options, key=lambda given: given[0].text != "rfc4180"):
            directive = _with_option(directive, keyword, option, value)
        return [replace(directive, relation=name.text, place=name.place) for name in names]

    def _option(self) -> tuple[Name, str]:
        option = self._name()
        self.tokens.expect("=")
        if self.tokens.peek().kind not in ("name", "text", "number"):
            raise self.tokens.unexpected("the option's value")
        return option, unquoted(self.tokens.take())


def _with_option(directive: Directive, keyword: Token, option: Name, value: str) -> Directive:
    match option.text, value:
        case "IO", "file":
            return directive
        case "IO", "stdout" if keyword.text != ".input":
            return replace(directive, to_screen=True)
        case "filename", _ if value and "\0" not in value:
            return replace(directive, filename=value)
        case "delimiter", _ if value and "\n" not in value and not (directive.rfc4180 and '"' in value):
            return replace(directive, delimiter=value)
        case "rfc4180", "true" | "false":
            return replace(directive, rfc4180=True, delimiter=",") if value == "true" else directive
        case "verbatim", "true" | "false":
            return replace(directive, verbatim=value == "true")
        case "headers", "true" | "false":
            return replace(directive, headers=value == "true")
    raise unsupported(option.place, f"the option `{option.text}={value[:50]}` of {keyword}")
