"""A made-up directory of users, groups and computers, for questions about attack paths."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pyarrow as pa
import scipy.sparse

import semipath

TOP_GROUPS = 20
PATTERN = "(MEMBER_OF|ADMIN_TO|HAS_SESSION)+"


@dataclass(frozen=True)
class Directory:
    """A node's number is its key, and its place in `labels`. The first `TOP_GROUPS` have the label Top."""

    labels: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    types: np.ndarray

    @property
    def edges(self):
        return pa.table({"source": self.tail, "target": self.head, "type": self.types})

    @property
    def nodes(self):
        return pa.table({"id": np.arange(len(self.labels)), "label": self.labels})

    @cached_property
    def users(self):
        return np.flatnonzero(self.labels == "User")

    @cached_property
    def graph(self):
        return semipath.read_graph(self.edges, nodes=self.nodes)

    @cached_property
    def reversed_matrix(self):
        """For SciPy's searches, which start from the targets."""
        ends = self.head.astype(np.int32), self.tail.astype(np.int32)
        matrix = scipy.sparse.csr_array((np.ones(len(self.tail)), ends), (len(self.labels),) * 2)
        matrix.data[:] = 1
        return matrix


@cache
def directory(user_count=100_000, seed=1):
    """Users join groups, groups administer computers, and a computer exposes whoever has a session on it."""
    random = np.random.default_rng(seed)
    counts = {
        "Top": TOP_GROUPS, "Group": user_count // 5 - TOP_GROUPS, "User": user_count, "Computer": user_count // 2,
    }  # fmt: skip
    labels = np.repeat(list(counts), list(counts.values()))
    top, groups, users, computers = (np.flatnonzero(labels == label) for label in counts)

    def drawn(count, tails, heads, chances=None):
        return random.choice(tails, count), random.choice(heads, count, p=chances)

    # A few groups are far larger than the rest, and a group is nested only in a larger one.
    sizes = 1 / np.arange(5, 5 + len(groups)) ** 0.9
    nested = random.choice(groups[1:], user_count // 10)
    parts = [
        ("MEMBER_OF", *drawn(2 * user_count, users, groups, sizes / sizes.sum())),
        ("MEMBER_OF", nested, random.integers(groups[0], nested)),
        ("MEMBER_OF", *drawn(user_count // 500, users, top)),
        ("ADMIN_TO", *drawn(len(computers) // 2, groups, computers)),
        ("HAS_SESSION", *drawn(len(computers), computers, users)),
    ]
    types, tails, heads = zip(*parts, strict=True)
    return Directory(
        labels, np.concatenate(tails), np.concatenate(heads), np.repeat(types, [*map(len, tails)])
    )


def target_groups(size=10):
    """Endlessly many lists of top groups, each drawn anew."""
    random = np.random.default_rng(2)
    while True:
        yield sorted(random.choice(TOP_GROUPS, size, replace=False).tolist())
