"""Uses the explorer as a person does, and reads what it shows."""

import json
from urllib.parse import parse_qsl, urlencode, urlsplit

from tests.support.service_fixtures import PATIENCE

_TWO_FRAMES = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def named(name):
    return {"where": {"name": name}}


class Explorer:
    """Notes every script error, breach of the page's policy, dialog, and request to another host."""

    def __init__(self, page):
        self.page, self.faults, self.requests = page, [], []
        page.set_default_timeout(PATIENCE * 1000 / 3)
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("dialog", lambda dialog: self.faults.append(dialog.message) or dialog.dismiss())
        page.on("console", self._note)
        page.on("request", lambda request: self.requests.append(request.url))

    def _note(self, message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    @property
    def hosts(self):
        return {urlsplit(url).netloc for url in self.requests if not url.startswith(("data:", "blob:"))}

    def open(self, service, **request):
        address = str(service.base_url)
        self.page.goto(explorer_link(address, request) if request else address)
        return self.settled()

    def settled(self):
        self.page.wait_for_selector("#answer[aria-busy=false]")
        self.page.evaluate(_TWO_FRAMES)
        return self

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def enter(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")
        return self.settled()

    def pick(self, label, text):
        """Takes the best match, once the list shows it."""
        self.field(label).fill(text)
        self.page.get_by_role("listbox").get_by_role("option").first.click()
        return self.settled()

    def choose(self, label, option):
        self.field(label).select_option(option)
        return self.settled()

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()
        return self.settled()

    def text(self, selector):
        return self.page.locator(selector).text_content()

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def count(self, selector):
        return self.page.locator(selector).count()

    @property
    def value(self):
        return _decoded(self.text("#value"))

    @property
    def question(self):
        """What the address bar holds."""
        return {name: _decoded(text) for name, text in parse_qsl(urlsplit(self.page.url).query)}

    def code(self, language):
        self.page.get_by_role("tab", name=language).click()
        return self.page.get_by_role("tabpanel", name=language).filter(has_text="\n").text_content()

    def places(self, selector):
        """The middles of things in the drawing, as x + yi on the screen."""
        boxes = self.page.locator(f"#overlay {selector}").evaluate_all(
            "all => all.map(each => each.getBoundingClientRect().toJSON())"
        )
        return [complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in boxes]

    def boxes(self):
        """The middle of each node of the picture, by its name."""
        found = self.page.locator("#diagram .box").evaluate_all(
            "all => all.map(each => [each.firstChild.textContent, each.getBoundingClientRect().toJSON()])"
        )
        return {
            name: complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for name, box in found
        }

    def arrows(self, look=""):
        return self.texts(f"#diagram .arrow{look} title")

    def click_arrow(self, words):
        self.page.locator("#diagram .arrow", has_text=words).locator("rect").click()
        return self.settled()

    def rows(self):
        return [row.locator("td").all_text_contents() for row in self.page.locator("#rows tbody tr").all()]

    def click(self, place):
        self.page.mouse.click(place.real, place.imag)
        return self.settled()

    def tip(self, place):
        self.page.mouse.move(place.real, place.imag)
        return self.settled().texts("#tip > *")

    def colour(self, place):
        """The canvas's, as #rrggbb."""
        red, green, blue = self.page.locator("canvas").evaluate(
            """(canvas, [x, y]) => {
                const box = canvas.getBoundingClientRect();
                return [...canvas.getContext("2d").getImageData(x - box.x, y - box.y, 1, 1).data.slice(0, 3)];
            }""",
            [place.real, place.imag],
        )
        return f"#{red:02x}{green:02x}{blue:02x}"


def _decoded(text):
    try:
        return json.loads(text)
    except ValueError:
        return text


def explorer_link(address, request):
    """A link that opens the page on a question."""
    fields = {name: value for name, value in request.items() if value is not None}
    fields = fields if "match" in fields else {"pattern": ".*"} | fields
    if fields.get("paths") != "all":
        fields.pop("paths", None)
    texts = {
        name: value if name in ("pattern", "match") else _link_text(value) for name, value in fields.items()
    }
    return f"{address.rstrip('/')}/?{urlencode(texts)}"


def _link_text(value):
    """JSON, but for a word that nobody would take for JSON."""
    if isinstance(value, str) and value.isidentifier() and value not in ("true", "false", "null"):
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
