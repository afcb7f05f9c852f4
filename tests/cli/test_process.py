"""What the command spares itself, in a process of its own."""

import subprocess
import sys

UNUSED = ("arviz_base", "arviz_stats", "dask", "distributed", "matplotlib.pyplot", "scipy.stats")


def last_line(code, *words):
    done = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


def test_a_fit_loads_no_library_that_it_does_not_use(tmp_path):
    code = f"import sys, baranov.cli; baranov.cli.main(); print([name for name in {UNUSED} if sys.modules.get(name)])"
    words = ["fit", "pacific-cod-hecate", "--draws", "100", "--seed", "1", "--out", str(tmp_path / "run")]
    assert last_line(code, *words) == "[]"
    assert (tmp_path / "run" / "report.html").is_file()


def test_arviz_loads_when_it_is_asked_for():
    code = "from baranov.cli.process import lighten; lighten('fit', False); import arviz; print(arviz.rhat.__name__)"
    assert last_line(code) == "rhat"
