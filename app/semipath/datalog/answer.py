"""The answer to a Datalog request. Tuples stay in arrays until they are asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa

from semipath.control import Control
from semipath.datalog.explaining import Tree, tree_lines
from semipath.datalog.language.program import DatalogProgram
from semipath.datalog.outputs import Output
from semipath.errors import FileError, NotFound, OutOfTime, suggestion
from semipath.semirings.values import to_json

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
            body = {"relations": to_json(self.relations), "columns": self.columns, "sizes": self.sizes}
            if self.derivations is not None:
                body["derivations"] = to_json(self.derivations)
        return body | {
            "truncated": self.truncated,
            "plan": self.plan,
            "warnings": self.warnings,
            "timings_ms": self.timings_ms,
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
                    str(chunk, "utf-8") for chunk in output.lines(replace(directive, headers=False), values)
                )
                yield f"{_DOUBLE_RULE}\n"
        for tree in self.derivations or ():
            yield from ["The tuple is not derived.\n"] if tree is None else tree_lines(tree, values)

    def __repr__(self) -> str:
        return f"<DatalogAnswer: {', '.join(f'{size:,} in {name}' for name, size in self.sizes.items())}>"


def _refuse_twin(path: Path, written: list[Path]) -> None:
    """On Windows and macOS, names that differ only in case are one file."""
    for earlier in written:
        if earlier != path and path.is_file() and path.samefile(earlier):
            raise FileError(
                f"{earlier} and {path} are one file on this system. Give one .output another `filename`."
            )
