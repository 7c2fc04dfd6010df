"""Links that open the page on a question. The page's `question.js` reads them."""

import json
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode


def explorer_link(address: str, request: Mapping[str, Any]) -> str:
    """The parameters are the request's fields."""
    fields = {name: value for name, value in request.items() if value is not None}
    fields = fields if "match" in fields else {"pattern": ".*"} | fields
    if fields.get("paths") != "all":
        fields.pop("paths", None)
    texts = {name: value if name in ("pattern", "match") else _text(value) for name, value in fields.items()}
    return f"{address.rstrip('/')}/?{urlencode(texts)}"


def _text(value: Any) -> str:
    """JSON, but for a word that nobody would take for JSON."""
    if isinstance(value, str) and value.isidentifier() and value not in ("true", "false", "null"):
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
