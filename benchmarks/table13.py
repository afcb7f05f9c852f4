"""Table 13 of Sullivan, Parma & Clark (1999) beside ours, from assumed inputs, untuned and tuned."""

from pathlib import Path

import pandas as pd

import baranov as bv

DATA = Path(__file__).resolve().parents[1] / "data" / "halibut-3a"


def cell(mean_yield: float, spawners: float, risk: float) -> str:
    return f"{mean_yield:.1f}, {spawners:.0f}, {risk:.2f}"


published = pd.read_csv(DATA / "published" / "table13_harvest.csv").sort_values("harvest_rate")
print("| model, rate | Table 13 | stand-ins | tuned |\n|---|---|---|---|")
for model, recruitment in (("ricker", "ricker"), ("flat", "regimes")):
    ours = [
        bv.harvest(DATA / "stated" / f"{name}.toml", recruitment=recruitment)["harvest"].set_index("harvest_rate")
        for name in ("stand-ins", "tuned")
    ]
    rows = published[published["model"] == model].set_index("harvest_rate")
    for rate, row in rows.iterrows():
        cells = [cell(*table.loc[rate, ["mean_yield", "mean_spawning_biomass", "prob_below_limit"]]) for table in ours]
        print(f"| {model} {rate:.2f} | {cell(*row.iloc[1:4])} | {' | '.join(cells)} |")
    print(f"| {model}: best rate | {' | '.join(str(table['mean_yield'].idxmax()) for table in (rows, *ours))} |")
