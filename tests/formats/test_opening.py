import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile

import pyarrow as pa
import pytest

from semipath.errors import LimitExceeded
from semipath.limits import Limits
from tests.formats.reading import edges, nodes, read, refusal, write

EDGES = b"source,target\n" + b"a,b\n" * 1000


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(content):
    packed, item = io.BytesIO(), tarfile.TarInfo("./data/list.csv")
    item.size = len(content)
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(item, io.BytesIO(content))
    return packed.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
    "zip": lambda content: zipped({"list.csv": content, "__MACOSX/._list.csv": b"\0"}),
    "gzip in zip": lambda content: zipped({"list.csv.gz": gzip.compress(content)}),
    "tar": tarred,
}


@pytest.mark.parametrize("packer", PACKERS)
def test_compression_is_told_by_content(tmp_path, packer):
    assert edges(read(write(tmp_path, PACKERS[packer](EDGES), "download"))) == [("a", "b", "EDGE", {})] * 1000


@pytest.mark.parametrize("packer", PACKERS)
def test_expansion_is_bounded(tmp_path, packer):
    with pytest.raises(LimitExceeded, match="SEMIPATH_MAX_ARCHIVE_BYTES"):
        read(write(tmp_path, PACKERS[packer](EDGES)), limits=Limits(archive_bytes=len(EDGES) - 1))


@pytest.mark.parametrize("packer", PACKERS)
def test_a_cut_download_is_refused(tmp_path, packer):
    assert "cut short" in refusal(write(tmp_path, PACKERS[packer](EDGES)[:-9]))


@pytest.mark.parametrize("packer", ["gzip", "bzip2", "zstd"])
def test_a_stream_far_past_the_limit_is_refused_from_its_start(tmp_path, packer):
    path, steps = write(tmp_path, PACKERS[packer](bytes(1 << 23)) * 4096), []
    tracemalloc.start()
    try:
        with pytest.raises(LimitExceeded, match=r"expands to [23]\d,\d{3},\d{3},\d{3} bytes"):
            read(path, progress=lambda *step: steps.append(step))
        assert len(steps) < 50
        assert tracemalloc.get_traced_memory()[1] < 1 << 28
    finally:
        tracemalloc.stop()


def test_an_archive_or_a_folder_may_hold_both_lists(tmp_path):
    members = {"export/edges.csv": b"source,target\na,b\n", "export/nodes.csv": b"id,x\na,1\nb,2\n"}
    for name, content in members.items():
        write(tmp_path / "folder", content, name)
    for path in (tmp_path / "folder", write(tmp_path, zipped(members), "both.zip")):
        assert nodes(read(path)) == {"a": {"x": 1}, "b": {"x": 2}}


def test_what_cannot_be_opened(tmp_path):
    assert "There is no file" in refusal(tmp_path / "absent.csv")
    assert "holds nothing" in refusal(tmp_path)
    assert "holds a.csv, b.csv" in refusal(write(tmp_path, zipped({"a.csv": EDGES, "b.csv": EDGES})))
    nested = EDGES
    for _ in range(5):
        nested = zipped({"inner": nested})
    assert "archive within archives" in refusal(write(tmp_path, nested))
