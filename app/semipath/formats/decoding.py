"""Text in whatever encoding it was saved, as UTF-8 with plain line ends."""

import codecs
import re

from semipath.errors import FileError
from semipath.formats.notices import notify, quoted
from semipath.formats.opening import File
from semipath.formats.options import option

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
