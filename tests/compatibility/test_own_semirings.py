from datetime import date, timedelta

import pyarrow as pa
import pytest

import semipath


@pytest.mark.parametrize("stored", [date(2020, 1, 2), timedelta(hours=1), "2020-01-02"], ids=repr)
def test_its_parse_gets_dates_and_durations_as_they_were_stored(stored, tmp_path):
    given = []
    semipath.register_semiring(
        "as_stored", zero=10**9, one=0, plus=min, times=lambda a, b: a + b,
        parse=lambda raw: given.append(raw) or 1, laws=semipath.Laws(selective=True, closed=0),
    )  # fmt: skip
    source = pa.table({"source": ["s"], "target": ["t"], "since": [stored]})
    if isinstance(stored, str):
        source = tmp_path / "edges.csv"
        source.write_text(f"source,target,since:date\ns,t,{stored}\n")
    fields = {"source": "s", "target": "t", "semiring": "as_stored", "weight": "since"}
    assert (semipath.provenance(semipath.read_graph(source), **fields).value, given) == (1, [stored])
