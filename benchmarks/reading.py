"""Time the import of a MULTIFAN-CL file, and of one with ten times its incidents.

Usage: python benchmarks/reading.py FILE.frq
"""

import sys
import tempfile
import time
from pathlib import Path

from baranov.io import formats

source = Path(sys.argv[1])
count = len(formats.read("mfcl", [source]).tables["incidents"])
lines = [line for line in source.read_text().splitlines() if line.partition("#")[0].strip()]
head, body = lines[:-count], lines[-count:]  # One incident a line.
for copies in (1, 10):
    span = 1 + int(max(line.split()[0] for line in body)) - int(min(line.split()[0] for line in body))
    later = [f"{int(year) + i * span} {rest}" for i in range(copies) for year, rest in (x.split(None, 1) for x in body)]
    header = [
        line.replace(str(count), str(count * copies), 1) if line.split()[0] == str(count) else line for line in head
    ]
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "copy.frq")
        path.write_text("\n".join([*header, *later, ""]))
        began = time.process_time()
        formats.read("mfcl", [path]).files()
        print(f"{len(later):,} incidents, {path.stat().st_size / 1e6:.1f} MB: {time.process_time() - began:.2f} CPU s")
