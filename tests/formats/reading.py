"""Snapshots as plain Python values, and files to read them from."""

import warnings

import pytest

from semipath.errors import FileError
from semipath.formats.notices import FileWarning
from semipath.formats.reader import read_snapshot


def write(folder, content, name="edges.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(*sources, notices=(), **options):
    """The snapshot. There must be one warning for each text in `notices`, holding it, and no other."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        snapshot = read_snapshot(*sources, **options)
    said = [str(warning.message) for warning in caught if warning.category in (FileWarning, RuntimeWarning)]
    assert len(said) == len(notices), said
    assert all(notice in message for notice, message in zip(notices, said, strict=True)), said
    return snapshot


def refusal(*sources, **options):
    with pytest.raises(FileError) as caught, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        read_snapshot(*sources, **options)
    return str(caught.value)


def edges(snapshot):
    topology, keys = snapshot.topology, snapshot.keys.to_list()
    records = _records(snapshot.edge_properties, topology.edge_count)
    return [
        (keys[tail], keys[head], topology.type_names[kind], record)
        for tail, head, kind, record in zip(
            topology.tail, topology.head, topology.edge_type, records, strict=True
        )
    ]


def nodes(snapshot):
    """By key: the properties, and under ":" the labels."""
    records = _records(snapshot.node_properties, snapshot.topology.node_count)
    for label, having in sorted(snapshot.labels.items()):
        for row in having.nonzero()[0]:
            records[row].setdefault(":", []).append(label)
    return {record.pop("id"): record for record in records}


def _records(columns, count):
    records = [{} for _ in range(count)]
    for name, column in columns.items():
        for record, value in zip(records, column.to_list(), strict=True):
            if value is not None:
                record[name] = value
    return records
