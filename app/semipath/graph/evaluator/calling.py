"""The ways into the machine. They reach it by address, and so never compile it again."""

from typing import NamedTuple

from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import calls_by_address, kernel, routine
from semipath.graph.evaluator.layout import FAILED, FALSE, JUDGING, MACHINE, TRUE
from semipath.graph.evaluator.memory import call_at, field, row_address, word_at

__all__ = ["FAILED", "FALSE", "TRUE", "Batch", "judge", "run_on"]


@calls_by_address
class Batch(NamedTuple):
    """A program's address, the four kinds of rows that its steps read, and bytes for what it gives."""

    program: int
    rows: Indices
    out: Array


@kernel
def run_on(batch: Batch, mode: int, stop: StopFlag) -> None:
    program, rows, out = batch
    read = row_address(rows, 0), row_address(rows, 1), row_address(rows, 2), row_address(rows, 3)
    machine = word_at(field(program, MACHINE))
    call_at(machine, (program, *read, rows.shape[1], row_address(out, 0), row_address(stop, 0), mode))


@routine
def judge(
    program: int, edges: int, froms: int, tos: int, previous_edges: int, count: int, verdicts: int, stop: int
) -> None:
    """Only inside kernels. All but `count` are addresses: of int32 rows, of uint8 verdicts and of the stop flag.

    `previous_edges` is 0, or has -1 for a first step. Once the flag is up, the verdicts mean nothing.
    """
    machine = word_at(field(program, MACHINE))
    call_at(machine, (program, edges, froms, tos, previous_edges, count, verdicts, stop, JUDGING))
