"""A small made-up Stock Synthesis model, and ways to alter it."""

import tomllib

from accounting import assert_all_settled
from helpers import CASES, EXTERNAL
from made_up import write

SMALL = CASES / "ss3" / "small"
INPUTS = ("starter.ss", "forecast.ss", "small.dat", "small.ctl")
SUPPORTED = [
    *(
        EXTERNAL / "ss3" / name
        for name in (
            "Simple", "Simple_with_Discard", "Simple_Lorenzen_tv_trend", "Empirical_Wtatage_Age_Selex", "hake-2020",
            "Hake_2019_semi-parametric_selex", "growth_timevary", "Sablefish2015", "Spinydogfish_2011",
            "vermillion_snapper", "petrale-2023",
        )
    ),
    EXTERNAL / "aleutian-cod-2024",
]  # fmt: skip


def small(*changes, results=False):
    """Its files' texts. Each change is a pair of old and new text, and the old is in one place only."""
    files = {path.name: path.read_text() for path in SMALL.iterdir() if results or path.name in INPUTS}
    for old, new in changes:
        assert sum(text.count(old) for text in files.values()) == 1, old
        files = {name: text.replace(old, new) for name, text in files.items()}
    return files


def line_of(label, new):
    """The change that gives the line with this comment other values."""
    (old,) = (line for text in small().values() for line in text.splitlines() if line.endswith(f"# {label}"))
    return f"{old}\n", f"{new} # {label}\n"


def imported(folder, files):
    """The settings, the tables and what was said."""
    result = assert_all_settled("ss3", write(folder, files))
    return tomllib.loads(result.files()["assessment.toml"].decode()), result.tables, "\n".join(result.account())
