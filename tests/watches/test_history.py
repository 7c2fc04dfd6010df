"""The stored versions of a watch, which are rewritten as they grow and read by replicas."""

import random

import orjson
import pytest

from semipath.journal import Journal
from semipath.watches.history import FORMAT, History, VersionGone
from tests.watches.following import apply, by_subject


def rows_of(values):
    return [
        {"node": {"id": key, "element_id": f"n{key}"}, "value": value}
        for key, value in sorted(values.items())
    ]


def test_replicas_that_take_turns_tell_the_same_changes_and_the_file_stays_small(tmp_path):
    path, chance = tmp_path / "watch.rows", random.Random(0)
    replicas, versions = [History(300, Journal(path, FORMAT)) for _ in range(2)], {}
    for _ in range(80):
        rows = rows_of({key: chance.randrange(3) for key in chance.sample(range(100), 60)})
        history = chance.choice(replicas)
        history.read_journal()
        history.take_all([*map(orjson.dumps, rows)])
        versions[history.version] = rows
    assert [*versions] == [*range(1, 81)] and len(path.read_bytes().splitlines()) < 40
    for history in (*replicas, History(300, Journal(path, FORMAT))):
        history.read_journal()
        assert [*map(orjson.loads, history.results()[1])] == versions[80]
        for version in (77, 78, 79, 80):
            held = by_subject(versions[version])
            apply(held, orjson.loads(b"".join(history.since(version).pieces({}))))
            assert held == by_subject(versions[80])
        with pytest.raises(VersionGone):
            history.since(70)


def test_rounding_is_no_change():
    history = History(10)
    for value in (0.3, 0.1 + 0.2):
        history.take_all([*map(orjson.dumps, rows_of({1: value}))])
    assert history.results() == (1, [*map(orjson.dumps, rows_of({1: 0.3}))])
