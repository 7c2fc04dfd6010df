"""Answers as tables and lines of text, with nodes named as people know them."""

import json
import sys
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any

from semipath.analyses.probability.answer import sampled_digits, sampled_figure
from semipath.cli.questions import in_flags
from semipath.cli.terminal import harmless, print_table
from semipath.client import ServiceGraph
from semipath.control import checkpoint, current_control, paced
from semipath.formats.spreadsheet import csv_line
from semipath.graph.handle import Graph, source_of

Node = dict[str, Any]


class NodeNames:
    """Of the nodes that appear in the JSON `body` of an answer."""

    def __init__(self, graph: Graph, body: dict[str, Any]) -> None:
        ids = list({node["element_id"] for node in _nodes_in(body)})
        if isinstance(graph, ServiceGraph):
            names = graph.node_values("name", ids)
        else:
            names = source_of(graph).node_values("name", ids, current_control())
        self._names = {element_id: name for element_id, name in names.items() if name is not None}

    def short(self, node: Node) -> str:
        return str(self._names.get(node["element_id"], key_of(node)))

    def full(self, node: Node) -> str:
        name, key = self.short(node), key_of(node)
        labels = ":".join(["", *node.get("labels", ())])
        return (key if name == key else f"{name} ({key})") + labels + _properties(node)


def _properties(entry: dict[str, Any]) -> str:
    return f" {json.dumps(entry['properties'], ensure_ascii=False)}" if entry.get("properties") else ""


def key_of(node: Node) -> str:
    return str(node["element_id"] if node["id"] is None else node["id"])


def _nodes_in(part: Any) -> Iterator[Node]:
    if isinstance(part, dict) and part.keys() >= {"id", "element_id"}:
        yield part
    elif isinstance(part, dict):
        for field, inner in part.items():
            yield from () if field in ("value", "properties") else _nodes_in(inner)
    elif isinstance(part, list):
        for inner in paced(part):
            yield from _nodes_in(inner)


Body = dict[str, Any]
_TOTALS = {
    "value": "All paths together",
    "sources": "Sources with a path",
    "cut_off": "Sources with a path",
    "targets": "Targets with a path",
}


def text_of(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def print_json(body: Body) -> None:
    """As `json.dumps` has it, but a row at a time: one call for all could not be stopped."""
    for number, (name, value) in enumerate(body.items()):
        sys.stdout.write(f"{', ' if number else '{'}{json.dumps(name)}: ")
        if value and isinstance(value, list):
            for place, row in enumerate(value):
                checkpoint()
                sys.stdout.write((", " if place else "[") + json.dumps(row))
            sys.stdout.write("]")
        else:
            sys.stdout.write(json.dumps(value))
    print("}")


def print_provenance(body: Body, names: NodeNames, are_pairs: bool = True, measure: str = "value") -> None:
    results = body["results"]
    if results:
        rows = [(*_subject(result, names).values(), text_of(result["value"])) for result in paced(results)]
        print_table((*_subject(results[0], names), "Value"), rows)
    else:
        print(
            "No results." if body["truncated"] or "why_not" in body or not are_pairs else "No path matches."
        )
    if "value" in body and (len(results) != 1 or body["truncated"] or not are_pairs):
        print(f"\n{_TOTALS[measure]}: {harmless(text_of(body['value']))}")
    for result in results:
        for rank, path in enumerate(result.get("paths", ()), 1):
            ends = _in_words(result, names) if len(results) > 1 else ""
            print("\n" + harmless(f"Path {rank}{ends}: {text_of(path['value'])}"))
            _print_legs(path, names)
    if body.get("critical"):
        print()
        print_table(
            ("Critical", "From", "To", "Value without it"),
            [(entry["type"], *_ends(entry, names), text_of(entry["value"])) for entry in body["critical"]],
        )
    elif "critical" in body:
        print("\nNo single relationship is critical.")
    if "cut" in body:
        _print_cut(body["cut"], names)
    if "why_not" in body:
        _print_why_not(body["why_not"], names)
    if written := body.get("written"):
        print(f"\nSet the property {written['set']:,} times, and removed it {written['removed']:,} times.")


def print_change(change: Body, names: NodeNames) -> None:
    """A line for each row, which begins with + if it is added, ~ if it has changed and - if it is removed."""
    print(f"Version {change['version']}")
    for sign, kind in (("-", "removed"), ("~", "changed"), ("+", "added")):
        for row in change[kind]:
            entry = row.get("relationship", row)
            arrow = f" -[:{entry['type']}]-> " if "type" in entry else " to "
            subject = names.full(row["node"]) if "node" in row else arrow.join(_ends(entry, names))
            was = f" (was {text_of(row['was'])})" if "was" in row else ""
            print(harmless(f"{sign} {subject}: {text_of(row['value'])}{was}"))
            for path in () if kind == "removed" else row.get("paths", ()):
                _print_legs(path, names)


def _subject(row: Body, names: NodeNames) -> dict[str, str]:
    """What a row stands for, by the headings of its cells."""
    if "node" in row:
        return {"Node": names.full(row["node"])}
    if (relationship := row.get("relationship")) is None:
        return dict(zip(("Source", "Target"), _ends(row, names), strict=True))
    cells = relationship["type"] + _properties(relationship), *_ends(relationship, names)
    return dict(zip(("Relationship", "From", "To"), cells, strict=True))


def _in_words(row: Body, names: NodeNames) -> str:
    words = (
        " for {}" if "node" in row else " for {} from {} to {}" if "relationship" in row else " from {} to {}"
    )
    return words.format(*_subject(row, names).values())


def print_csv(body: Body, subject: str, properties: list[str] | None) -> None:
    """It has the columns of the Arrow table."""
    ends = ("node",) if subject == "node" else ("source", "target")
    of_relationships = subject == "relationship"
    names, header = dict.fromkeys(properties or ()), [*ends, "value"]
    if of_relationships:
        header += ["type", "relationship_element_id", *(f"relationship.{name}" for name in names)]
    for end in () if properties is None else ends:
        header += [f"{end}_labels", *(f"{end}.{name}" for name in names)]
    sys.stdout.write(csv_line(header))
    for row in paced(body["results"]):
        entry = row.get("relationship", row)
        cells = [*(key_of(entry[end]) for end in ends), text_of(row["value"])]
        if of_relationships:
            cells += [entry["type"], entry["element_id"], *entry.get("properties", {}).values()]
        for end in () if properties is None else ends:
            cells += [entry[end]["labels"], *entry[end]["properties"].values()]
        sys.stdout.write(csv_line(["" if cell is None else text_of(cell) for cell in cells]))


def print_plan(body: Body) -> None:
    algorithm = body["plan"]["algorithm"].replace("_", " ").capitalize()
    print(f"{algorithm}, because {harmless(in_flags(body['plan']['reason']))}.")
    for line in body["plan"].get("program", "").splitlines():
        print(f"  {harmless(line)}")


def _print_cut(cut: Body, names: NodeNames) -> None:
    print()
    if entries := cut.get("nodes"):
        print_table(
            ("Cut", "Cost"), [(names.full(entry), text_of(entry["cost"])) for entry in paced(entries)]
        )
    if entries := cut.get("relationships"):
        rows = [(entry["type"], *_ends(entry, names), text_of(entry["cost"])) for entry in paced(entries)]
        print_table(("Cut", "From", "To", "Cost"), rows)
    if "cut_off" in cut:
        verdict = (
            "which is the most"
            if cut["cut_off"] == cut["upper_bound"]
            else f"and none cuts off more than {cut['upper_bound']:,}"
        )
        print(
            f"The cut costs {text_of(cut['cost'])} and cuts off {cut['cut_off']:,} of the sources, {verdict}."
        )
    else:
        is_least = cut["cost"] == cut["lower_bound"]
        verdict = (
            "which is the least" if is_least else f"and none costs less than {text_of(cut['lower_bound'])}"
        )
        print(f"The cut costs {text_of(cut['cost'])}, {verdict}.")


def _print_why_not(why_not: Body, names: NodeNames) -> None:
    print(f"\n{harmless(why_not['detail'])}")
    if path := why_not["path"]:
        rows = [
            ("^" * step["reversed"] + step["type"], *map(names.full, ends), step.get("fails", ""))
            for step, ends in paced(zip(path["relationships"], pairwise(path["nodes"]), strict=True))
        ]
        print_table(("Step", "From", "To", "Fails"), rows)


def print_probability(body: Body, names: NodeNames) -> None:
    print(f"Probability: {_chance(body)}")
    if body.get("quantiles"):
        print()
        rows = [(f"{100 * entry['quantile']:g}%", text_of(entry["time"])) for entry in body["quantiles"]]
        print_table(("Quantile", "Best time"), rows)
    for rank, route in enumerate(body.get("routes") or (), 1):
        print(f"\nRoute {rank}: {_chance(route)}, mean time {text_of(route['mean_time'])}")
        _print_legs(route, names)
    if body.get("importance"):
        print()
        figures = ("importance", "if_present", "if_absent")
        print_table(
            ("Type", "From", "To", "Importance", "If present", "If absent"),
            [
                (*_ranked(entry, names), *(f"{entry[figure]:.6g}" for figure in figures))
                for entry in body["importance"]
            ],
        )
    print(f"\n{harmless(body['reason'])}")


def _ranked(entry: Body, names: NodeNames) -> tuple[str, str, str]:
    return (
        ("(node)", names.full(entry["node"]), "")
        if "node" in entry
        else (entry["type"], *_ends(entry, names))
    )


def _chance(entry: Body) -> str:
    if entry["method"] == "exact":
        return f"{entry['probability']:.15g} (exact)"
    least, most = entry["interval"]
    if least == most:
        return f"{entry['probability']:.15g} (certain)"
    figure, is_bound = sampled_figure(entry["probability"], least, most), least == 0 or most == 1
    interval = f"95% interval {sampled_digits(least)} to {sampled_digits(most)}"
    return f"{figure} (sampled{', and only a bound' * is_bound}; {interval})"


def _ends(entry: Body, names: NodeNames) -> tuple[str, str]:
    return names.full(entry["source"]), names.full(entry["target"])


def _print_legs(path: Body, names: NodeNames) -> None:
    legs = list(paced(_legs(path, names)))
    width = max((len(kind) for kind, _, _ in legs), default=0)
    for kind, stops, so_far in paced(legs):
        print(harmless(f"  {kind:{width}}  {stops}{so_far}"))
    if not legs:
        print("  no steps")


def _legs(path: Body, names: NodeNames) -> Iterator[tuple[str, str, str]]:
    """Consecutive steps of one type and direction share a line."""
    begin = 0
    for kind, group in groupby(path["relationships"], lambda step: "^" * step["reversed"] + step["type"]):
        steps = list(group)
        stops = " > ".join(map(names.short, path["nodes"][begin : begin + len(steps) + 1]))
        yield kind, stops, f"  [{text_of(steps[-1]['running'])}]" if "running" in steps[-1] else ""
        begin += len(steps)
