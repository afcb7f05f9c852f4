"""Run a command, and print what it cost as JSON. Usage: python timed.py UNTIL LIMIT COMMAND...

A child inherits its parent's peak memory, so this small process stands between the benchmark and the command.
Each line on the command's standard error begins a stage. The command is stopped at a line that starts with UNTIL
(if that is not empty), or after LIMIT CPU seconds (if that is not 0). Linux only.
"""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path


def cpu_so_far(pid: int) -> float:
    """Of all threads, and of the children that have ended."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def main(until: str, limit: str, *command: str) -> None:
    if seconds := int(limit):
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    began, marks, stopped = time.perf_counter(), [], False
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    for line in process.stderr or ():
        marks.append({"line": line.rstrip(), "wall": time.perf_counter() - began, "cpu": cpu_so_far(process.pid)})
        if stopped := bool(until) and line.startswith(until):
            os.kill(process.pid, signal.SIGKILL)
            break
    _, status, usage = os.wait4(process.pid, 0)
    cost = {
        "status": 0 if stopped else os.waitstatus_to_exitcode(status),
        "wall": time.perf_counter() - began,
        "cpu": usage.ru_utime + usage.ru_stime,
        "peak_gb": usage.ru_maxrss * 1024 / 1e9,
        "load": os.getloadavg()[0],
        "marks": marks,
    }
    print(json.dumps(cost))


if __name__ == "__main__":
    main(*sys.argv[1:])
