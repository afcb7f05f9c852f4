"""The whole `advise` command, at 4,000 and 40,000 draws: python benchmarks/advise_speed.py RUN    (of North Sea cod)"""

import os
import subprocess
import sys

CASES = {
    "`ices`, points given": "ices --fmsy 0.28 --btrigger 150000 --blim 107000",
    "`ices`, points estimated": "ices",
    "`us`": "us",
    "`kobe`": "kobe",
}

for name, words in CASES.items():
    cells = []
    for draws in ("4000", "40000"):
        command = [sys.executable, "-m", "baranov", "advise", sys.argv[1], "--draws", draws, "--framework"]
        child = subprocess.Popen([*command, *words.split()], stdout=subprocess.DEVNULL)
        _, status, used = os.wait4(child.pid, 0)
        assert status == 0, words
        cells.append(f"{used.ru_utime + used.ru_stime:.1f} s, {used.ru_maxrss / 2**20:.2f} GB")
    print("|", " | ".join([name, *cells]), "|", flush=True)
