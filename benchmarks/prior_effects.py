"""How far two bundled assessments rest on their priors."""

import baranov as bv


def row(name: str, quantity: str, key: str, median: float, sigma: float) -> str:
    run = bv.load(name, {key: {"dist": "LogNormal", "median": median, "sigma": sigma}}).fit(seed=1, progress=False)
    last = run.summary(quantity).iloc[-1]
    estimate, low, high = last[["estimate", "q10", "q90"]] / 1000
    return f"{estimate:.3g} ({low:.3g}-{high:.3g}){'' if run.verdict else ', NOT CONVERGED'}"


print("| SD of the log survivors' prior | 1998 biomass, kt (80% interval) |\n|---|---|")
for sigma in (2, 3, 10):
    print(f"| {sigma} | {row('cod-3ps', 'biomass', 'survivors', 1000, sigma)} |", flush=True)

print("\n| prior on K: median, SD of log | MSY, kt (80% interval), with process error | without |\n|---|---|---|")
for median, sigma in ((50_000, 1), (200_000, 1), (50_000, 3)):
    names = ("pacific-cod-hecate", "pacific-cod-hecate-aspic")
    cells = " | ".join(row(name, "msy", "carrying_capacity", median, sigma) for name in names)
    print(f"| {median / 1000:.0f} kt, {sigma} | {cells} |", flush=True)
