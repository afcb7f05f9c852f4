"""What deserves attention, in plain words. It reads the tables of a diagnosis."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from baranov.analyses.diagnose.residuals import GROUPS

COLUMNS = ("check", "subject", "finding")
LEVEL = 0.05  # For each family of tests, after allowing for their number.
WIDE, NARROW = 1.2, 0.7  # A root mean square between these matters little, however sure it is.
LEAST_SHARE = 0.1  # Of the sum of squares that lies between years, ages and so on.
OVERWEIGHT = 1.5
SCRAPS = 0.5
SLIGHT_SHIFT, STRONG_SHIFT = 0.1, 0.75  # Posterior SDs for each doubling of a prior's weight.
CORRELATIONS = {
    "next age": "between neighbouring ages",
    "within year": "within years",
    "next year": "from year to year at one age",
    "along cohort": "along cohorts",
}
PROFILE_GAIN = 3.84  # In deviance.


def attention(tables: Mapping[str, pd.DataFrame], sampled: bool) -> pd.DataFrame:
    """One row for each thing to look into: priors first, then the sources from the worst."""
    conflicts = list(_conflicts(tables["prior_posterior"]))
    failed = _failed(tables["tests"], sampled)
    # Residuals look too tight at a mode, and in compositions, where rounding and floors on the variance do it.
    exempt = tables["sample_sizes"].dropna(subset="input_size")["source"] if sampled else failed["source"]
    rows = [
        *conflicts,
        *_strong_priors(tables["sensitivity"], {subject for _, subject, _ in conflicts}),
        *_prior_predictions(tables["sources"]),
        *_disagreement(tables["profile"]),
        *_patterns(failed),
        *_correlated(tables["sequential_tests"]),
        *_spreads(_as_weighted(failed, tables["sources"]), exempt),
        *_overweighted(tables["sample_sizes"]),
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def reliance(sensitivity: pd.DataFrame, influence: pd.DataFrame) -> list[str]:
    """What the main figure rests on. Every assessment rests on something, so these are not faults."""
    if sensitivity.empty:
        return []
    name, sentences = sensitivity["quantity"].iloc[0], []
    clear = _clear(sensitivity[sensitivity["quantity"] == name])
    for kinds, words in ((("prior", "penalty"), "prior"), (("process",), "process"), (("data",), "source of data")):
        own = clear[clear["kind"].isin(kinds) & (clear["shift"].abs() >= SLIGHT_SHIFT)]
        if len(own):
            top = next(own.itertuples())
            sentences.append(f"The {words} that pulls hardest on {_words(name)} is {top.component}: {_moves(top)}.")
    if influence["shift"].notna().any():
        top = influence.loc[influence["shift"].abs().idxmax()]
        rough = "" if top["reliable"] else " or more"
        sentences.append(
            f"The observation with most influence on {_words(name)} is {top['source']} ({top['place']}): "
            f"leaving it out moves the mean by {top['shift']:+.1f} posterior SDs{rough}."
        )
    return sentences


def _conflicts(table: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    for name, rows in table[table["p_adjusted"] < LEVEL].groupby("parameter", sort=False):
        row = rows.loc[rows["conflict"].abs().idxmax()]
        where, side = f" ({row['cell']})" * bool(row["cell"]), "above" if row["conflict"] > 0 else "below"
        span = f" (95% from {_number(row['prior_q025'])} to {_number(row['prior_q975'])})" * bool(
            np.isfinite(row["prior_q025"])
        )
        text = f"the estimate{where} is {_number(row['estimate'])}, far {side} what the prior expects{span}"
        yield "prior conflict", name, f"The data conflict with the prior on {name}: {text}."


def _strong_priors(table: pd.DataFrame, named: set[str]) -> Iterator[tuple[str, str, str]]:
    strong = _clear(table[table["kind"].isin(("prior", "penalty")) & ~table["component"].isin(named)])
    for name, rows in strong[strong["shift"].abs() >= STRONG_SHIFT].groupby("component", sort=False):
        row = next(rows.itertuples())
        subject = f"the prior on {name}" if row.kind == "prior" else f"the penalty {name}"
        yield "sensitivity", name, f"The estimate of {_words(row.quantity)} leans on {subject}: {_moves(row)}."


def _prior_predictions(table: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    missed = table[(table["prior_level_p"] < 0.01) & (table["prior_inside_95"] < 0.5)]["source"]
    if len(missed):
        names = ", ".join(missed)
        yield (
            "prior predictive",
            names,
            f"The priors almost never give data at the level of {names}; check them, and the units.",
        )


def _disagreement(curve: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    parts = curve.drop(
        columns=["quantity", "unit", "value", "total", "priors", "recruitment_deviations"], errors="ignore"
    )
    if parts.shape[1] < 2 or parts.empty:
        return
    best = curve["total"].idxmin()
    low, high = (side.min() for side in (parts.loc[:best], parts.loc[best:]))
    if max(low.min(), high.min()) < -PROFILE_GAIN and (down := low.idxmin()) != (up := high.idxmin()):
        name = _words(curve["quantity"].iloc[0])
        yield "profile", f"{down}, {up}", f"The data disagree on {name}: {down} wants it lower, and {up} higher."


def _failed(tests: pd.DataFrame, sampled: bool) -> pd.DataFrame:
    """The tests that fail, from the worst, each with a `subject`.

    At a mode, data with parameters of their own leave only scraps of residuals. Their patterns mean nothing.
    """
    several = tests.groupby("source")["fleet"].transform("nunique") > 1
    tests = tests.assign(subject=tests["source"].where(~several, tests["source"] + " (" + tests["fleet"] + ")"))
    scraps = [] if sampled else tests[(tests["test"] == "spread") & (tests["statistic"] < SCRAPS)]["subject"]
    return tests[(tests["p_adjusted"] < LEVEL) & ~tests["subject"].isin(scraps)].sort_values("p")


def _patterns(failed: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    for subject, rows in failed.groupby("subject", sort=False):
        found, faults = {row.test: row for row in rows[::-1].itertuples()}, []
        if row := found.get("trend"):
            way = "upwards" if row.statistic > 0 else "downwards"
            faults.append(f"trend {way}, by {abs(row.statistic):.1f} SDs in all")
        elif row := found.get("runs"):
            faults.append("stay on one side for long runs" + f" (most at {row.where})" * bool(row.where))
        if groups := [row for test, row in found.items() if test in GROUPS and row.statistic > LEAST_SHARE]:
            worst = min(groups, key=lambda row: row.p).where
            faults.append(f"differ by {_listed(sorted(row.test for row in groups))} (most at {worst})")
        if row := found.get("outlier"):
            faults.append(f"include an outlier of {row.statistic:+.1f} SDs ({row.where})")
        if faults:
            drift = " Something taken as constant, such as catchability, may have drifted." * ("trend" in found)
            yield "residuals", subject, f"The residuals of {subject} {'; '.join(faults)}.{drift}"


def _correlated(tests: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """What only one-step-ahead and process residuals can show, since the states would absorb it."""
    failed = tests[(tests["p_adjusted"] < LEVEL) & tests["test"].isin(CORRELATIONS)].sort_values("p")
    for (kind, source), rows in failed.groupby(["kind", "source"], sort=False):
        ways = _listed([f"{CORRELATIONS[row.test]} ({row.statistic:+.2f})" for row in rows.itertuples()])
        what = "one-step-ahead" if kind == "one-step" else "process"
        yield what, source, f"The {what} residuals of {source} are correlated {ways}."


def _as_weighted(failed: pd.DataFrame, sources: pd.DataFrame) -> pd.DataFrame:
    """A weight of w on a likelihood divides its variance by w. Data that were turned down are never too tight."""
    weight = failed["source"].map(sources.set_index("source").get("weight", {})).astype(float).fillna(1.0)
    scaled = failed.assign(statistic=failed["statistic"] * np.sqrt(weight))
    return scaled[(weight >= 1) | (scaled["statistic"] > 1)]


def _spreads(failed: pd.DataFrame, exempt: pd.Series) -> Iterator[tuple[str, str, str]]:
    """Sources that are `exempt` are never called too tight."""
    spreads = failed[failed["test"] == "spread"].sort_values("statistic", ascending=False)
    wide = spreads[spreads["statistic"] > WIDE]
    narrow = spreads[(spreads["statistic"] < NARROW) & ~spreads["source"].isin(exempt)]
    for rows, scatter, weight in ((wide, "more", "much"), (narrow, "less", "little")):
        if len(rows):
            each = _listed([f"{row.subject} ({row.statistic:.2g} times the SD)" for row in rows.itertuples()])
            text = f"These data scatter {scatter} than their likelihood assumes, so they have too {weight} weight"
            yield "weight", ", ".join(rows["subject"]), f"{text}: {each}."


def _overweighted(table: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    for row in table[OVERWEIGHT * table["francis_q975"] < table["assumed_size"]].itertuples():
        subject = f"{row.source} ({row.fleet})" if (table["source"] == row.source).sum() > 1 else row.source
        sizes = f"samples of {_fish(row.francis)} fish, and are fitted as {_fish(row.assumed_size)}"
        yield "sample size", subject, f"The compositions {subject} have too much weight: they scatter like {sizes}."


def _clear(sensitivity: pd.DataFrame) -> pd.DataFrame:
    """The shifts that stand clear of Monte Carlo error, from the largest."""
    clear = sensitivity[sensitivity["shift"].abs() > 3 * sensitivity["shift_mcse"]]
    return clear.sort_values("shift", key=np.abs, ascending=False)


def _moves(row: Any) -> str:
    percent = f" ({row.percent:+,.0f}%)" if abs(row.percent) >= 1 else ""
    return f"twice its weight would move that by about {row.shift:+.1f} posterior SDs{percent}"


def _fish(size: float) -> str:
    return f"{size:.0f}" if size >= 3 else f"{size:.2g}"


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _words(name: str) -> str:
    return name.replace("b_over_bmsy", "B / Bmsy").replace("_", " ")


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
