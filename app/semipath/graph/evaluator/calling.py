"""What a search calls to filter its steps. It reaches the machine by address, and so never compiles it."""

from semipath.compiling import routine
from semipath.graph.evaluator.layout import FAILED, FALSE, JUDGING, MACHINE, TRUE
from semipath.graph.evaluator.memory import call_at, field

__all__ = ["FAILED", "FALSE", "TRUE", "judge"]


@routine
def judge(
    program: int, edges: int, froms: int, tos: int, previous_edges: int, count: int, verdicts: int, stop: int
) -> None:
    """Only inside kernels. All but `count` are addresses: of int32 rows, of uint8 verdicts and of the stop flag.

    `previous_edges` is 0, or has -1 for a first step. Once the flag is up, the verdicts mean nothing.
    """
    call_at(
        field(program, MACHINE), (program, edges, froms, tos, previous_edges, count, verdicts, stop, JUDGING)
    )
