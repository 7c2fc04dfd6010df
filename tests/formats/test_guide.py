import doctest
import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs/formats.md"


def test_the_walkthroughs_give_what_they_print_on_the_real_files(data, tmp_path, monkeypatch):
    for name in ("gtfs/nantes.zip", "osm/helsinki.osm.pbf"):
        (tmp_path / Path(name).name).symlink_to(data / name)
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```py\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.M | re.S)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, PAGE.name, str(PAGE), 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(examples)
    assert attempted and not failed
