"""Read an input file whole, and decode it as people save it."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from baranov.errors import InputError

MAX_BYTES = 200 * 2**20

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850", "cp932", "gbk")


@dataclass(frozen=True)
class File:
    """The bytes of a file as they were when it was read, and its name for messages."""

    name: str
    content: bytes

    @classmethod
    def read(cls, path: Path, max_bytes: int = MAX_BYTES) -> "File":
        try:
            if not path.is_file():
                raise InputError(f"{path}: {'this is not a file' if path.exists() else 'no such file'}")
            if path.stat().st_size > max_bytes:
                raise InputError(f"{path}: the file is larger than the limit of {max_bytes // 2**20} MB")
            return cls(str(path), path.read_bytes())
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None

    def text(self, expected: Iterable[str] = ()) -> str:
        """The text, with plain newlines.

        Nothing in a file marks its Windows code page. The one that spells most of the `expected`
        names is taken, and Western European if they do not decide.
        """
        content = self.content
        encoding = next((name for mark, name in MARKS if content.startswith(mark)), None)
        if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
            encoding = "utf-16-le" if content[1:400:2].count(0) > content[0:400:2].count(0) else "utf-16-be"
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            if encoding:
                raise InputError(f"{self.name}, byte {error.start}: damaged {encoding} text") from None
            names = [name for name in expected if not name.isascii()]
            readings = (content.decode(page, errors="replace") for page in (CODE_PAGES if names else CODE_PAGES[:1]))
            text = max(readings, key=lambda reading: sum(name in reading for name in names))
        text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InputError(f"{self.name}, line {line}: this is not a text file, or it is damaged")
        return text if text.isascii() else unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text))
