"""The answer to a Datalog request, with the best derivations of tuples. Tuples stay in arrays until they are read."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa

from semipath.control import Control
from semipath.datalog.evaluation import Evaluation
from semipath.datalog.facts import Symbols
from semipath.datalog.inputs import Inputs
from semipath.datalog.language.program import DatalogProgram
from semipath.datalog.language.syntax import Atom, Directive, fact_text
from semipath.datalog.outputs import Output
from semipath.errors import Advice, FileError, InvalidRequest, NotFound, OutOfTime, suggestion
from semipath.semirings.base import Semiring
from semipath.semirings.values import to_json
from semipath.transfer import holds_plain_values

Tree = dict[str, Any]
# JSON readers refuse what is nested much deeper.
_DEEPEST = 150


def check_explainable(semiring: Semiring) -> None:
    if not (semiring.ranked or semiring.laws.selective):
        raise InvalidRequest(
            f"`explain` gives a tuple's best derivation, and {semiring} does not rank them. "
            "Ask in boolean, tropical or another ordered semiring."
        )


class Explainer:
    def __init__(
        self,
        program: DatalogProgram,
        inputs: Inputs,
        symbols: Symbols,
        evaluation: Evaluation,
        control: Control,
    ) -> None:
        self._program, self._symbols, self._evaluation, self._control = program, symbols, evaluation, control
        self._edges = {facts.name: facts.edges for facts in inputs.facts if facts.edges is not None}
        self._snapshot = inputs.snapshot
        self._nodes = 0

    def tree(self, atom: Atom) -> Tree | None:
        """None if the tuple is not derived."""
        rows = self._symbols.rows_of(atom, self._evaluation.table(atom.relation, len(atom.terms)))
        return self._node(atom.relation, int(rows[0]), 1) if len(rows) else None

    def _node(self, relation: str, row: int, depth: int) -> Tree:
        self._nodes += 1
        self._control.check()
        self._control.limits.check(
            "expansion", self._nodes, "The derivations' size", "Explain a smaller tuple"
        )
        table, coding = self._evaluation.tables[relation], self._evaluation.coding
        assert table.values is not None
        [cells] = self._symbols.tuples(self._program.relations[relation], table.cells[row : row + 1])
        [value] = map(coding.semiring.export, coding.decode(table.values[row : row + 1]))
        rule, premises = self._evaluation.reasons[relation].behind(relation, row)
        node: Tree = {"relation": relation, "tuple": cells, "value": value, "rule": rule.text, "children": []}
        if rule.text is None:
            for source, place in premises:
                if self._snapshot is not None and source in self._edges:
                    node["element_id"] = self._snapshot.topology.edge_ids[self._edges[source][place]]
        elif depth == _DEEPEST and premises:
            node["truncated"] = True
        else:
            node["children"] = [self._node(name, place, depth + 1) for name, place in premises]
        return node


def tree_lines(node: Tree, values: bool, depth: int = 0) -> Iterator[str]:
    value = f" = {json.dumps(to_json(node['value']), ensure_ascii=False)}" if values else ""
    yield f"{'  ' * depth}{fact_text(node['relation'], node['tuple'])}{value}{' ...' * ('truncated' in node)}\n"
    for child in node["children"]:
        yield from tree_lines(child, values, depth + 1)


_RULE, _DOUBLE_RULE = "-" * 15, "=" * 15


@dataclass(eq=False, repr=False)
class DatalogAnswer:
    """Has the fields of the JSON answer, with Python's own tuples, infinities and integers.

    Each reading has the time that the program left of its `timeout`.
    """

    _program: DatalogProgram
    _results: dict[str, Output]
    _limit: int | None
    _control: Control
    derivations: list[Tree | None] | None
    plan: dict[str, Any]
    warnings: list[str]
    timings_ms: dict[str, float]
    as_of: str | None = None
    read: dict[str, int] | None = None

    @property
    def _outputs(self) -> dict[str, Output]:
        return {directive.relation: self._results[directive.relation] for directive in self._program.outputs}

    @cached_property
    def relations(self) -> dict[str, list[dict[str, Any]]]:
        """For each output, its tuples in ascending order with their values."""
        with self._control.resumed():
            return {name: output.entries(self._limit) for name, output in self._outputs.items()}

    @property
    def columns(self) -> dict[str, list[str]]:
        return {name: list(output.relation.columns) for name, output in self._outputs.items()}

    @property
    def sizes(self) -> dict[str, int]:
        """How many tuples each `.output` and `.printsize` has, whatever the `limit`."""
        return {name: len(output.table) for name, output in self._results.items()}

    @property
    def truncated(self) -> bool:
        return self._limit is not None and any(
            len(output.table) > self._limit for output in self._outputs.values()
        )

    def to_arrow(self, relation: str) -> pa.Table:
        """The declared columns of one output, then `value`."""
        if relation not in self._results:
            raise NotFound(
                f"The program has no output {relation!r:.100}{suggestion(relation, self._results)}."
            )
        with self._control.resumed():
            return self._results[relation].to_arrow(self._limit)

    def to_json(self) -> dict[str, Any]:
        """The body that `POST /datalog` sends, ready for `json.dumps`."""
        with self._control.resumed():
            return dict(to_json({"relations": self.relations} | self._after_the_rows()))

    def _after_the_rows(self) -> dict[str, Any]:
        return {
            "columns": self.columns,
            "sizes": self.sizes,
            **({} if self.derivations is None else {"derivations": self.derivations}),
            "truncated": self.truncated,
            "plan": self.plan,
            "warnings": self.warnings,
            "timings_ms": self.timings_ms,
            **({"as_of": self.as_of, "read": self.read} if self.as_of else {}),
        }

    def write(self, folder: str | PathLike[str], values: bool = True) -> None:
        """Each whole output to NAME.csv, tab-separated; with `values`, they are a last column."""
        directives = [directive for directive in self._program.outputs if not directive.to_screen]
        for directive in directives:
            self._results[directive.relation].check_symbols(directive)
        written: list[Path] = []
        with self._control.resumed():
            for directive in directives:
                path = Path(folder) / (directive.filename or f"{directive.relation}.csv")
                try:
                    Path(folder).mkdir(parents=True, exist_ok=True)
                    _refuse_twin(path, written)
                    self._results[directive.relation].write(path, directive, values)
                    written.append(path)
                except OutOfTime:
                    raise
                except OSError as error:
                    raise FileError(
                        f"{path} cannot be written: {error.strerror}. Name another folder."
                    ) from None
                self._warn_of_apostrophes(path, directive)

    def _warn_of_apostrophes(self, path: Path, directive: Directive) -> None:
        if (symbol := self._results[directive.relation].guarded_symbol(directive)) is not None:
            warning = Advice(
                f"In {path}, text such as {symbol!r:.60} got an apostrophe, so that no spreadsheet takes it for a "
                "formula. To keep it as it is, set `verbatim=true` in the .output."
            )
            self.warnings += [] if warning in self.warnings else [warning]

    def report(self, values: bool = True, tables: bool = False) -> Iterator[str]:
        """What the command prints: sizes, outputs with IO=stdout (or with `tables`, all), and derivations."""
        for directive in self._program.sizes:
            yield f"{directive.relation}\t{self.sizes[directive.relation]}\n"
        for directive in self._program.outputs:
            if tables or directive.to_screen:
                output = self._results[directive.relation]
                titles = directive.delimiter.join(output.titles(values))
                yield f"{_RULE}\n{directive.relation}\n{titles}\n{_DOUBLE_RULE}\n"
                yield from (
                    str(chunk, "utf-8")
                    for chunk in output.lines(replace(directive, headers=False, verbatim=True), values)
                )
                yield f"{_DOUBLE_RULE}\n"
        for tree in self.derivations or ():
            yield from ["The tuple is not derived.\n"] if tree is None else tree_lines(tree, values)

    def __repr__(self) -> str:
        return f"<DatalogAnswer: {', '.join(f'{size:,} in {name}' for name, size in self.sizes.items())}>"


def for_client(
    answer: DatalogAnswer, values: bool, texts: str | None
) -> tuple[dict[str, Any], list[pa.Table]]:
    """The head and the tables that `transfer` packs. `texts` adds the outputs as "files", or "printed"."""
    outputs, limit = answer._outputs, answer._limit
    tables = {name: output.to_arrow(limit) for name, output in outputs.items()}
    exact = {
        name: [row["value"] for row in outputs[name].entries(limit)]
        for name, table in tables.items()
        if not holds_plain_values(table.columns[-1])
    }
    head: dict[str, Any] = {"values": exact, "summary": repr(answer)}
    if texts is not None:
        rows = sum(len(output.table) for output in outputs.values())
        answer._control.limits.check("rows", rows, "The number of tuples to write", "Derive fewer")
        head["report"], head["files"] = "".join(answer.report(values, texts == "printed")), {}
    for directive in answer._program.outputs if texts == "files" else ():
        if not directive.to_screen:
            name = directive.filename or f"{directive.relation}.csv"
            if name in head["files"]:
                raise FileError(
                    f"Two outputs would be written to {name}. Give one of them another `filename`."
                )
            head["files"][name] = b"".join(outputs[directive.relation].lines(directive, values)).decode()
            answer._warn_of_apostrophes(Path(name), directive)
    return head | {"answer": {"relations": None} | answer._after_the_rows()}, [*tables.values()]


def _refuse_twin(path: Path, written: list[Path]) -> None:
    """On Windows and macOS, names that differ only in case are one file."""
    for earlier in written:
        if earlier != path and path.is_file() and path.samefile(earlier):
            raise FileError(
                f"{earlier} and {path} are one file on this system. Give one .output another `filename`."
            )
