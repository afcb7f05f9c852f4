"""Read an input file whole, and decode it as people save it."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from baranov.errors import InputError, warn
from baranov.spec import limits

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874",
    "mac_roman", "cp850", "cp866", "cp932", "gbk", "cp949", "cp950",
)  # fmt: skip

_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
# What other scripts look like when they are read as Western European.
_GARBLED = re.compile(
    r"[^\0-\x7f\xa0]{3}|[\ufffd\u0192\u2020\u2021\u02c6\u02dc]|[\xa1-\xa9\xb3\xb9\xbc-\xbf][\xc0-\xff]"
)


@dataclass(frozen=True)
class File:
    """The bytes of a file as they were when it was read, and its name for messages."""

    name: str
    content: bytes
    first_row: int = 1
    """What messages call the first row. A data frame's headings are its row 0."""

    @classmethod
    def read(cls, path: Path, max_bytes: int = limits.TABLE_BYTES) -> "File":
        try:
            if not path.is_file():
                raise InputError(f"{path}: {'this is not a file' if path.exists() else 'no such file'}")
            if path.stat().st_size > max_bytes:
                raise InputError(f"{path}: the file is larger than the limit of {max_bytes // limits.MB} MB")
            return cls(str(path), path.read_bytes())
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None

    def text(self, expected: Iterable[str] = ()) -> str:
        """The text, with plain newlines. `expected` are names that help to tell its code page."""
        content = self.content
        encoding = next((name for mark, name in MARKS if content.startswith(mark)), None)
        if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
            encoding = "utf-16-le" if content[1:400:2].count(0) > content[0:400:2].count(0) else "utf-16-be"
        if encoding in (None, "utf-8-sig") and 0 in content:
            line = content.count(b"\n", 0, content.index(0)) + 1
            raise InputError(f"{self.name}, line {line}: this is not a text file, or it is damaged")
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            if encoding not in (None, "utf-8-sig"):
                raise InputError(f"{self.name}, byte {error.start}: damaged {encoding} text") from None
            text = self._unmarked([name.casefold() for name in expected if not name.isascii()])
        text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        if "\0" in text:
            raise InputError(f"{self.name}: this is not a text file, or it is damaged")
        return composed(text)

    def _unmarked(self, names: list[str]) -> str:
        """Nothing marks a code page. The one that spells most of the names is taken, or else Western European.

        A file that is mostly UTF-8 was edited on two computers, and only its stray bytes are Western European.
        """
        escaped = self.content.decode("utf-8", errors="surrogateescape")
        strays = len(self.content) - len(escaped.encode(errors="ignore"))
        whole = len(escaped) - len(escaped.encode("ascii", errors="ignore")) - strays
        text = escaped.translate(_WESTERN) if whole >= strays else self.content.decode("cp1252", errors="replace")

        def spelt(reading: str) -> int:
            reading = reading.casefold()
            return sum(name in reading for name in names)

        most = spelt(text)
        for page in CODE_PAGES if most < len(names) else ():
            if (count := spelt(reading := self.content.decode(page, errors="replace"))) > most:
                text, most = reading, count
        if not most and (odd := _GARBLED.search(text)):
            line = text.count("\n", 0, odd.start()) + 1
            warn(f"{self.name}, line {line}: the code page is unknown, so names may be garbled; save the file as UTF-8")
        return text


def composed(text: str) -> str:
    """Accents joined to their letters, and no invisible marks."""
    return text if text.isascii() else unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\u200e\u200f]", "", text))
