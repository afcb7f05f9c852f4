"""What is beyond a limit is refused, in a process with caps on its memory and its processor time."""

import io
import json
import re
import subprocess
import sys
import zipfile

import pytest
from made_up import ASPIC, FRQ, LOWESTOFT, SS3, asap, quantity, write
from saved_forms import workbook

from baranov.spec import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")

# Each file gets 5 seconds and 1 GB, beyond what the libraries took to load.
CAPPED = """
import json, resource, sys, time
from pathlib import Path
from baranov.errors import InputError
from baranov.io import formats
from baranov.io.tables import records
[__import__(f"baranov.io.formats.{name}.importer") for name in formats.FORMATS]

memory = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + 2**30
resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
for kind, path in json.load(sys.stdin):
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 6, -1))
    try:
        records.read_records(Path(path)) if kind == "table" else formats.read(kind, [Path(path)])
        print("read", flush=True)
    except InputError as error:
        print(error.faults[-1], flush=True)
"""
HUGE = "999999999999"


def altered_workbook(old, new):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(["year", "catch"], [1990, 5], [1991, 6]))) as clean,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as book,
    ):
        for name in clean.namelist():
            book.writestr(name, re.sub(old, new, clean.read(name)) if "sheet1" in name else clean.read(name))
    return stream.getvalue()


def claiming_to_unpack_to(size):
    content = bytearray(workbook(["catch"], [5]))
    at = content.index(b"PK\x01\x02") + 24
    content[at : at + 4] = size.to_bytes(4, "little")
    return bytes(content)


def cases():
    """The reader, a file or a folder of them, and a part of the answer."""
    survey = "a\n2000 2000\n1 1 0 1\n1 1\n1 1\n"
    return [
        ("table", "catch\n" + "1\n" * (limits.ROWS + 1), "more rows than the limit"),
        ("table", "catch" + ",x" * limits.COLUMNS + "\n1\n", "more columns than the limit"),
        ("table", "catch" + ",x" * 1999 + "\n" + "1\n" * 30_000, "more cells than the limit"),
        ("table", "catch\n" + "1" * 10**7, "a cell is too long"),
        ("table", "date,catch\n1" + " " * 10**5 + "1," + "1" * 10**5 + "x\n", "is not a"),
        ("table", f"year,catch\n{HUGE},1\n", "not a whole number from 0 to 2999"),
        ("table", altered_workbook(rb'r="B3"', b'r="XFD1048576"'), "beyond the limits"),
        ("table", altered_workbook(rb'r="B3"', b'r="ZZ100000"'), "beyond the limits"),
        ("table", altered_workbook(rb'ref="A1:B3"', b'ref="A1:XFD1048576"'), "read"),
        ("table", claiming_to_unpack_to(2**31), "unpacks to more than 1000 MB"),
        ("lowestoft", LOWESTOFT | {"nm.dat": quantity(0.2, form=3, years="0 2999")}, "the last year must be"),
        ("lowestoft", LOWESTOFT | {"nm.dat": quantity(0.2, form=3, ages=f"0 {HUGE}")}, "the last age must be"),
        ("lowestoft", LOWESTOFT | {"survey.dat": "Title\n666\n" + survey * 201}, "more fleets than the limit"),
        ("jabba", {"catch.csv": "year,a\n1,1\n2000,1\n", "cpue.csv": "year,a\n1,1\n"}, "limit of 1000 years"),
        ("asap", asap().replace("6 2000 4", f"{HUGE} 2000 4"), "the number of years must be"),
        ("asap", "1000 1000 200 200 1000 200 1 1", "the file ends before"),
        ("asap", "1" * 10**7 + "x", "is not a number"),
        ("aspic", ASPIC.replace("123\n4\n", f"123\n{HUGE}\n"), "the number of years must be"),
        ("ss3", SS3.replace("2\n10 20", f"{HUGE}\n10 20"), "the number of length bins must be"),
        ("mfcl", FRQ.replace("4 3 10", f"{HUGE} 3 10"), "the number of incidents must be"),
        ("mfcl", FRQ.replace("4 3 10", "1000000 1000 10"), "the file ends before"),
        ("mfcl", " " * (limits.IMPORT_BYTES + 1), "larger than the limit of 50 MB"),
    ]


def test_huge_files_and_huge_claims_are_refused_under_a_cap(tmp_path):
    jobs, expected = [], []
    for i, (kind, content, message) in enumerate(cases()):
        folder = write(tmp_path / str(i), content if isinstance(content, dict) else {"a": content})
        jobs.append((kind, str(folder if isinstance(content, dict) else folder / "a")))
        expected.append(message)
    with (tmp_path / "sparse").open("wb") as stream:
        stream.truncate(limits.TABLE_BYTES + 1)
    jobs.append(("table", str(tmp_path / "sparse")))
    expected.append("larger than the limit of 200 MB")
    done = subprocess.run([sys.executable, "-c", CAPPED], input=json.dumps(jobs), capture_output=True, text=True)
    answers = done.stdout.splitlines()
    assert done.returncode == 0, (jobs[len(answers)], done.stderr)
    for answer, message in zip(answers, expected, strict=True):
        assert answer == message if message == "read" else message in answer, (answer, message)
