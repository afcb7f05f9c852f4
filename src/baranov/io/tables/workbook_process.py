"""A script that prints, as JSON, the cells of the workbook on its standard input.

The library lays out a whole sheet in memory, so one cell in a far corner of a small file would end the
process that reads it. This one is expendable, and has a cap on its memory.
"""

import io
import json
import re
import sys
import zipfile
from contextlib import suppress
from typing import Any

MEMORY = 4 * 2**30

# The library gives an empty cell for an error, and for a formula that was saved without its result.
_ERROR = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(["'])""")
_UNCOMPUTED = re.compile(
    rb"""<c (r="\w+")(?![^<>]*t="str")[^<>]*><f(?:\s[^<>]*)?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"""
)


def _with_errors_as_text(content: bytes, most_bytes: int) -> bytes:
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(copy, "w") as changed:
        if sum(member.file_size for member in archive.infolist()) > most_bytes:
            raise OverflowError(f"it unpacks to more than {most_bytes // 2**20} MB")
        for member in archive.infolist():
            part = archive.read(member)
            if member.filename.startswith("xl/worksheets/") and member.filename.endswith(".xml"):
                part = _ERROR.sub(rb"\1str\2", part) if b'"e"' in part or b"'e'" in part else part
                if b"<f" in part:
                    part = _UNCOMPUTED.sub(rb'<c \1 t="str"><v>#UNCALCULATED!</v></c>', part)
            changed.writestr(member.filename, part)
    return copy.getvalue()


def _sheets(content: bytes, most_bytes: int, most_cells: int) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(
        io.BytesIO(_with_errors_as_text(content, most_bytes) if content.startswith(b"PK") else content)
    )
    sheets = {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        if (most_cells := most_cells - sheet.height * sheet.width) < 0:
            raise OverflowError(f"sheet {name} has {sheet.height:,} rows by {sheet.width:,} columns")
        rows = enumerate(sheet.to_python(), start=(sheet.start or (0, 0))[0] + 1)
        sheets[name] = [(number, row) for number, row in rows if row.count("") < len(row)]
    return sheets


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    try:
        result: dict[str, Any] = {"sheets": _sheets(sys.stdin.buffer.read(), *map(int, sys.argv[1:]))}
    except OverflowError as error:
        result = {"fault": f"the workbook is beyond the limits ({error})"}
    except Exception as error:  # Each layer of a damaged workbook has errors of its own.
        state = "the workbook is beyond the limits" if "limit exceeded" in str(error) else "not a readable workbook"
        result = {"fault": f"{state} ({error or type(error).__name__})"}
    sys.stdout.write(json.dumps(result, default=str))
