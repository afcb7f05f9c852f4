"""The results so far, beside SAM's; and what choosing or stacking the models gains on a stock that is left out."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

RESULTS = Path(__file__).with_name("results.jsonl")
STOCKS = ["NScod", "SNEMAYT", "CCGOMyt", "GBwinter", "GOMhaddock", "WhiteHake"]
Results = dict[str, dict[str, dict]]  # By model and stock.


def print_tables(files: Path) -> None:
    results: Results = {"SAM": {stock: _of_sam(files / stock / "results") for stock in STOCKS}}
    for row in map(json.loads, RESULTS.read_text().splitlines()):
        results.setdefault(f"{row['model']} ({row['method']})", {}).setdefault(row["stock"], {}).update(row)
    results = {model: own for model, own in results.items() if set(STOCKS) <= set(own)}
    tried = {
        model: own for model, own in results.items() if "laplace" in model and not model.startswith(("conf", "def"))
    }
    if len(tried) > 1:
        chosen = {stock: _best(tried, without=stock) for stock in STOCKS}
        results["chosen on the other five"] = {stock: tried[model][stock] for stock, model in chosen.items()}
        results["stacked on the other five"] = {stock: _stacked(tried, stock) for stock in STOCKS}
        print("Lowest RMSE without each stock:", json.dumps(chosen, indent=1))
    print(pd.DataFrame({model: _summary(own) for model, own in results.items()}).T.to_string())


def _of_sam(folder: Path) -> dict:
    table = pd.read_csv(folder / "tab2.csv", sep=r",\s*", engine="python")
    error, noise = table["logObs"] - table["pred"], stats.norm(scale=table["predSd"])
    rho = float((folder / "Mohn.txt").read_text().split()[-2])
    return {"error": error, "log_score": noise.logpdf(error), "pit": noise.cdf(error), "rho": rho}


def _rmse(result: dict) -> float:
    return float(np.sqrt(np.mean(np.square(result["error"]))))


def _summary(own: dict[str, dict]) -> dict[str, str]:
    """Coverage is over all cells. The rest are means over the stocks."""
    each = [own[stock] for stock in STOCKS]
    pit, rho = np.concatenate([result["pit"] for result in each]), [result.get("rho", np.nan) for result in each]
    return {
        "RMSE": f"{np.mean([_rmse(result) for result in each]):.3f}",
        "log score": f"{np.mean([np.mean(result['log_score']) for result in each]):.3f}",
        "coverage": f"{np.mean(np.abs(pit - 0.5) < 0.475):.1%}",
        "|rho|": f"{np.mean(np.abs(rho)):.3f}".replace("nan", ""),
        "RMSE by stock": " ".join(f"{_rmse(result):.2f}" for result in each),
        "rho by stock": " ".join(f"{value:+.2f}" for value in rho if value == value),
        "CPU s": f"{sum(result.get('cpu_seconds', 0) for result in each):.0f}",
        "not converged": str(sum(not (x.get("converged", True) and x.get("peels_converged", True)) for x in each)),
    }


def _best(tried: Results, without: str) -> str:
    return min(tried, key=lambda model: sum(_rmse(tried[model][stock]) for stock in STOCKS if stock != without))


def _stacked(tried: Results, stock: str) -> dict:
    """The mixture of models with the best log score on the other stocks (Yao et al. 2018), found by EM."""
    others = np.array([np.concatenate([own[x]["log_score"] for x in STOCKS if x != stock]) for own in tried.values()])
    weights = np.full(len(tried), 1 / len(tried))
    for _ in range(500):
        shares = weights[:, None] * np.exp(others)
        weights = (shares / shares.sum(axis=0)).mean(axis=1)
    error, log_score, pit = (np.array([own[stock][x] for own in tried.values()]) for x in ("error", "log_score", "pit"))
    return {
        "error": weights @ error,
        "log_score": special.logsumexp(log_score, 0, weights[:, None]),
        "pit": weights @ pit,
    }
