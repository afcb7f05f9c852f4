"""Small made-up files in other programs' formats."""

import numpy as np

CATCH = np.arange(1, 25).reshape(6, 4) * 10.5


def quantity(values, code=2, form=1, years="2000 2005", ages="0 3"):
    rows = "".join(" ".join(f"{x:g}" for x in row) + "\n" for row in np.atleast_2d(values))
    return f"A title, with a comma\n1 {code}\n{years}\n{ages}\n{form}\n{rows}"


SURVEY = (
    "Tuning\n102\nAutumn (trawl)\n2003 2006\n1 1 0.5 1\n1 4\n2 8 6 4 2\n2 0 -1 4 2\n1 8 6 4 2\n1 8 6 4 NA\n"
    "Eggs\n2001 2003\n1 1 0 0\n-1 -1\n1 500\n1 -1\n1 700\n"
)
LOWESTOFT = {
    "cn.dat": quantity(CATCH),
    "cw.dat": quantity([1, 2, 3, 4], form=2),
    "sw.dat": quantity([1, 2, 3, 4], form=2),
    "nm.dat": quantity(0.2, form=3),
    "mo.dat": quantity([0, 0.5, 1, 1], form=2),
    "survey.dat": SURVEY,
}


def asap():
    """Two fleets, the second with discards; a double-logistic block; a biomass index linked to the first fleet."""
    years, ages = 6, 4

    def rows(values):
        return "\n".join(" ".join(f"{x:g}" for x in np.atleast_1d(row)) for row in values)

    def every_year(*row):
        return rows([row] * years)

    curve = rows([[0.5, 1, 0, 1]] * 3 + [[1, -1, 0, 1]] + [[2, 1, 0, 1], [0.5, -1, 0, 1]] + [[2, 1, 0, 1]] * 4)
    catch = np.column_stack([CATCH, CATCH @ [1, 2, 3, 4]])
    parts = [
        f"# ASAP VERSION 3.0\n# Made up\n{years} 2000 {ages} 2 3 1", every_year(0.2, 0.2, 0.2, 0.2), "0 0.25",
        every_year(0, 0.5, 1, 1), "1", every_year(1, 2, 3, 4), "1 1 1 1 1 1 1 1", "1 1 2 2 1 1", "3 3 3 3 3 3", "1 2 3",
        curve, curve, curve, "1 1 4 4", "2 3 1 0", "1 0.5", rows(catch), rows(catch / 2), rows(0 * catch), rows(catch / 10),
        every_year(0, 0, 0, 0), every_year(0, 0, 0, 0), "1 2 1 7 1 1 1 4 0 1", curve,
        rows([[2000 + t, -999 if t == 2 else 5 + t, 0.3, 0, 0, 0, 0, 0] for t in range(years)]),
        "1 2 3 1 1 2 1 3", every_year(0.5), "1", "1 1", "0 0", *[every_year(0.1, 0.1)] * 2, *[every_year(30, 30)] * 2,
        "0 0 1 1 0 0 1 1 0 1", "1", "0 1 1 0.1", "0 1 0 1 1", "9 9 9 9 0.1 0.1 0.1 0 1000 0.7 5 0", "0 1 1 2006",
        "2006 -1 3 -99 1", "0 0 0 0 0 0 0 0 1", "-23456\n# Fleet Names\n#$Trawl\n#$Gill net\n# Survey Names\n#$Spring",
    ]  # fmt: skip
    return "\n# A comment\n".join(parts) + "\n"


def write(folder, files):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


ASPIC = (
    'FIT  ## mode\n"Made up, #1"\nLOGISTIC YLD SSE\n2\n0 50\n0 100\n1d-8\n3d-8 6\n1d-4 12\n8.0\n0\n2  series\n1 0.5\n'
    "0.9\n20\n200\n0.1 0.2\n0 1 1 1 0\n1 100\n10 2000\n123\n4\n"
    '"Trawl"\nCE\n2000 5 10\n2001 -9 12\n2002 4 6\n2003 0 0\n"Survey"\nI2\n2000 30\n2001 -1\n2002 28\n2003 2.5d1\n'
)
JABBA = {
    "catchX.csv": "Yr,Trawl,Line\n2000,10,NA\n2001,12,1\n2002,6,2\n2003,5,2\n",
    "cpueX.csv": "Yr,JP.LL,Survey\n2003,,25\n2001,3.5,NA\n2002,3,28\n",
    "seX.csv": "Yr,Survey,JP.LL\n2001,,0.1\n2002,0.3,0.2\n2003,,\n",
}
SS3 = (
    "#V3.30\n2000 2003 2 6 6 2 1 1 2 1 2\n1 -1 1 1 0 Trawl\n3 1 1 1 0 Survey\n"
    "-999 1 1 0 0.01\n2000 1 1 4 0.01\n2000 2 1 6 0.01\n2002 1 1 6 0.01\n2003 1 1 5 0.01\n-9999 0 0 0 0\n"
    "1 1 0 0\n2 1 0 0\n2000 7 2 30 0.2\n2001 7 -2 1 1\n2002 7 2 28 0.3\n-9999 1 1 1 1\n0\n0\n1\n1\n"
    "0 1e-7 0 0 0 0 1\n0 1e-7 0 0 0 0 1\n2\n10 20\n2000 7 1 0 0 50 3 4\n-9999 0 0 0 0 0 0 0\n0\n0\n0\n0\n0\n0\n0\n999\n"
)
FRQ = (
    "# made up\n1 2 1 0 2000 0 0 1 7 6\n1\n1 1\n0 1\n0 0\n0 0\n0 0\n0 0\n1\n0\n4 3 10 5 1 0 0 1 1\n0 -1\n"
    "2000 8 1 1 100 5 -1 1 2.5 0\n2001 2 1 1 120 -1 -1 -1\n2002 8 1 2 7 3 -1 -1\n2003 2 1 1 90 4 -1 0 1 3\n"
)
