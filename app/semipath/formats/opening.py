"""From a path to text: compression, archives and folders, within the limit on expansion, and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from semipath.control import Control
from semipath.errors import FileError
from semipath.formats.notices import notify, quoted
from semipath.formats.options import option

_CHUNK = 1 << 22
_KEPT_UNMEASURED = 1 << 27
_IMPLAUSIBLE_RATIO = 200
_MOST_LAYERS = 3
_WAY_OUT = "Unpack it yourself if you trust it"
_COMPRESSED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz", ".zst")
_DECOMPRESSORS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda packed: pa.CompressedInputStream(packed, "zstd"),
}
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, RuntimeError)

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 1 << 16
_CODE_PAGES = [f"cp{number}" for number in (874, 932, 949, 950, *range(1250, 1259))] + ["gbk"]
# The letters of the languages written in cp1252. Text of another code page mixes them up.
_WESTERN_ALPHABETS = "àâæçéèêëîïôœùûüÿ äöüßé áéíóúñüªº áàâãçéêíóôõúªº àçèéíïòóúü àèéìòù åäöé æøåé"
# These have the same bytes in the Central European and Turkish code pages, so they may mix.
_SHARED_LETTERS = "áâäçéëíîóôöúüß"
_WESTERN_SIGNS = "\xa0€£°±§©®™«»‘’“”„–—…·•×µ²½¼¿¡´"  # noqa: RUF001
_FOREIGN_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*+[^\x00-\x7f][A-Za-z\x80-\uffff]*")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\x9f\xa1-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}")


@dataclass(frozen=True)
class File:
    """Uncompressed content, and the name that messages give it."""

    name: str
    content: bytes

    @property
    def suffix(self) -> str:
        suffixes = PurePosixPath(self.name.lower()).suffixes
        return next((suffix for suffix in reversed(suffixes) if suffix not in _COMPRESSED_SUFFIXES), "")


@dataclass(frozen=True)
class Directory:
    """A folder or an archive. Each member's path leads to a function that reads it."""

    name: str
    members: Mapping[str, Callable[[], bytes]]

    def open(self, member: str, control: Control) -> File:
        name = f"{self.name}/{member}"
        with _reading(name):
            return _decompressed(File(name, self.members[member]()), control)


def open_path(path: str | os.PathLike[str], control: Control) -> File | Directory:
    """An archive that holds one file counts as that file."""
    name, location = os.fspath(path), Path(os.path.expanduser(path))
    control.progress(f"Reading {location.name}", 0, None)
    with _reading(name):
        if location.is_dir():
            return Directory(name, _folder_members(location))
        file = _decompressed(File(name, location.read_bytes()), control)
    for _ in range(_MOST_LAYERS):
        with _reading(file.name):
            archive = _as_archive(file, control)
        if archive is None or len(archive.members) != 1:
            return archive or file
        file = archive.open(next(iter(archive.members)), control)
    raise FileError(f"{name} is an archive within archives. {_WAY_OUT}.")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise FileError(f"There is no file {name}. Check the path.") from None
    except PermissionError:
        raise FileError(f"{name} may not be read by this account. Check its permissions.") from None
    except DAMAGE as error:
        raise FileError(
            f"{name} cannot be read ({error}). It may be cut short, damaged or encrypted: get a new copy."
        ) from None


def _is_content(member: str) -> bool:
    return not any(part.startswith(".") or part == "__MACOSX" for part in PurePosixPath(member).parts)


def _folder_members(folder: Path) -> dict[str, Callable[[], bytes]]:
    paths = (path for depth in ("*", "*/*", "*/*/*") for path in folder.glob(depth) if path.is_file())
    if deep := next(
        (path for path in folder.glob("*/*/*/*") if _is_content(path.relative_to(folder).as_posix())), None
    ):
        notify(f"{deep} lies more than three folders deep, and was left out. Give a folder nearer to it.")
    members = {path.relative_to(folder).as_posix(): path for path in paths}
    return {member: path.read_bytes for member, path in members.items() if _is_content(member)}


def _as_archive(file: File, control: Control) -> Directory | None:
    members: dict[str, Callable[[], bytes]]
    if file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        zipped = zipfile.ZipFile(io.BytesIO(file.content))
        size = sum(entry.file_size for entry in zipped.infolist())
        members = {
            entry.filename.replace("\\", "/"): partial(unzip, zipped, entry)
            for entry in zipped.infolist()
            if not entry.is_dir()
        }
    elif file.content[257:263] in (b"ustar\x00", b"ustar "):
        tarred = tarfile.TarFile(fileobj=io.BytesIO(file.content))
        size = sum(item.size for item in tarred)
        members = {
            str(PurePosixPath(item.name)): partial(_untar, tarred, item) for item in tarred if item.isfile()
        }
    else:
        return None
    control.limits.check("archive_bytes", size, f"The unpacked size of {file.name} in bytes", _WAY_OUT)
    if _WORKBOOK_MEMBERS & members.keys():
        return None
    return Directory(file.name, {member: read for member, read in members.items() if _is_content(member)})


def unzip(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    # In pieces, so that a member that understates its size is not expanded whole.
    with archive.open(entry) as stream:
        return b"".join(iter(partial(stream.read, _CHUNK), b""))


def _untar(archive: tarfile.TarFile, item: tarfile.TarInfo) -> bytes:
    stream = archive.extractfile(item)
    return stream.read() if stream else b""


def _decompressed(file: File, control: Control) -> File:
    """Large content is measured first and expanded again, so that a refusal takes no memory."""
    if not file.content.startswith(tuple(_DECOMPRESSORS)):
        return file
    kept, size = [], 0
    for chunk in _expand(file, control):
        size += len(chunk)
        if size <= _KEPT_UNMEASURED:
            kept.append(chunk)
    return File(file.name, b"".join(kept if size <= _KEPT_UNMEASURED else _expand(file, control)))


class _ShortReads(io.BytesIO):
    """Keeps a decompressor from reading far ahead, so that `tell` says how much it has really used."""

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(min(size, 16 + self.tell() // 16) if size and size > 0 else size)


def _expand(file: File, control: Control) -> Iterator[bytes]:
    packed, total, size = _ShortReads(file.content), len(file.content), 0
    stream = next(
        opener(packed) for magic, opener in _DECOMPRESSORS.items() if file.content.startswith(magic)
    )
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        ratio = size / packed.tell()
        # No real data shrinks so much: judge the whole by its start, instead of expanding it for minutes.
        expected = ratio * total if size > _KEPT_UNMEASURED and ratio > _IMPLAUSIBLE_RATIO else size
        if expected > control.limits.archive_bytes:
            cause = f"{file.name} expands to {expected:,.0f} bytes, judging by its start"
            raise control.limits.refusal("archive_bytes", cause, _WAY_OUT)
        control.progress(f"Unpacking {Path(file.name).name}", packed.tell(), total)
        yield chunk


def to_utf8(file: File, encoding: str | None) -> File:
    """A byte-order mark outranks `encoding`, and so does text that is valid UTF-8 beyond ASCII."""
    content = file.content
    marked = marked_encoding(content)
    if marked or not _is_utf8(content):
        chosen = marked or encoding or _code_page(file)
        try:
            content = content.decode(chosen).encode()
        except UnicodeError as error:
            offset = getattr(error, "start", 0)
            raise FileError(
                f"{_place(file, offset, chosen)}: this is not {chosen} text. "
                f"Save the file as UTF-8, or correct {option('encoding')}."
            ) from None
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return File(file.name, content)


def marked_encoding(content: bytes) -> str | None:
    """By a byte-order mark, or by the zero bytes that UTF-16 puts beside each ASCII character."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > max(len(content[:400]) // 4, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _code_page(file: File) -> str:
    """Only cp1252 is assumed, and only where every word reads well in it: code pages look alike."""
    if len(re.findall(rb"[\x00-\x08]", file.content[:1000])) > min(len(file.content), 1000) // 100 + 1:
        raise FileError(f"{file.name} is not text, nor in a format that is read. Save it as CSV.")
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(file.content.decode("cp1252", "replace"))))
    if all(map(_is_western, words)) and not _UTF8_LETTER.search(file.content):
        notify(
            f"{file.name} is not UTF-8 and was read as cp1252, which gives {quoted(words[0])}. "
            f"If that is wrong, name its code page with {option('encoding')}."
        )
        return "cp1252"
    readable = file.content.decode(errors="surrogateescape")
    offset = len(re.split("[\udc80-\udcff]", readable, maxsplit=1)[0].encode())
    raise FileError(
        f"{_place(file, offset, 'utf-8')}: the byte 0x{file.content[offset]:02X} is not UTF-8, and the file "
        f"does not tell its encoding. Save it as UTF-8, or give {option('encoding')}{_guess(file.content)}."
    )


def _is_western(word: str) -> bool:
    letters = [letter for letter in word.lower() if not letter.isascii() and letter not in _WESTERN_SIGNS]
    if len(letters) > 2 and not any(map(str.isascii, word)):
        return False
    return any(set(letters) <= set(alphabet) for alphabet in (*_WESTERN_ALPHABETS.split(), _SHARED_LETTERS))


def _guess(content: bytes) -> str:
    from charset_normalizer import from_bytes

    lines = [line for line in content[: 16 * _SAMPLE].splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines)[:_SAMPLE], cp_isolation=_CODE_PAGES).best()
    return f", such as {best.encoding}" if best else ""


def _place(file: File, offset: int, encoding: str) -> str:
    lines = re.split(r"\r\n?|\n", file.content[:offset].decode(encoding, "replace"))
    return f"{file.name}, line {len(lines)}, character {len(lines[-1]) + 1}"
