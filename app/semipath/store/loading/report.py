"""What a load made."""

from dataclasses import dataclass, field


@dataclass
class LoadReport:
    """What was `found` was in the database before. `types` counts the file's relationships."""

    nodes_created: int = 0
    nodes_found: int = 0
    nodes_completed: int = 0
    relationships_created: int = 0
    relationships_found: int = 0
    indexes_created: list[str] = field(default_factory=list)
    types: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def followed_by(self, later: "LoadReport") -> "LoadReport":
        """One report for an interrupted attempt and the next, which has found what the first one created."""
        return LoadReport(
            self.nodes_created + later.nodes_created,
            max(0, later.nodes_found - self.nodes_created),
            self.nodes_completed + later.nodes_completed,
            self.relationships_created + later.relationships_created,
            max(0, later.relationships_found - self.relationships_created),
            self.indexes_created + later.indexes_created,
            later.types,
            later.warnings,
        )

    def __str__(self) -> str:
        sentences = [f"Created {_amounts(self.nodes_created, self.relationships_created)}."]
        if self.nodes_found or self.relationships_found:
            sentences.append(f"Found {_amounts(self.nodes_found, self.relationships_found)} already there.")
        if self.nodes_completed:
            sentences.append(f"Added labels or properties to {counted(self.nodes_completed, 'node')}.")
        if self.indexes_created:
            sentences.append(f"Indexed the key of {', '.join(self.indexes_created)}.")
        return " ".join(sentences)


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def _amounts(nodes: int, relationships: int) -> str:
    return f"{counted(nodes, 'node')} and {counted(relationships, 'relationship')}"
