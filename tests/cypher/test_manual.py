"""The README and the tutorial, followed in order on their samples in Neo4j."""

import json
import shlex
from urllib.parse import urlsplit

import pytest

from semipath.formats.sample_city import sample_city
from semipath.formats.sample_payments import sample_payments
from tests.docs.pages import ROOT, blocks


def cut_down(answer, shown):
    if isinstance(shown, dict):
        return {name: cut_down(answer[name], part) for name, part in shown.items()}
    return pytest.approx(answer, abs=1e-7) if isinstance(shown, float) else answer


@pytest.mark.parametrize(
    ("page", "sample"), [("README.md", sample_payments), ("docs/tutorial.md", sample_city)]
)
def test_requests_get_the_answers_shown(page, sample, service, load):
    server, answer, compared = load(sample()), None, 0
    for language, text in blocks(ROOT / page, "sh", "json", "cypher"):
        if language == "cypher":
            assert server.run(text)
        elif language == "json":
            assert json.loads(text) == cut_down(answer, json.loads(text))
            compared += 1
        elif text.startswith("curl"):
            _, _, url, _, header, _, body = shlex.split(text)
            answer = service.post(urlsplit(url).path, content=body, headers=[header.split(": ")]).json()
    assert compared
