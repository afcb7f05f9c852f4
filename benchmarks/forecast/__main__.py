"""python -m benchmarks.forecast [MODEL...] [--method nuts] [--peels]: run these models, and print all results so far.

A model is `defaults`, `configured`, or options of `options.py` joined by +.
"""

import argparse
import json
import warnings
from pathlib import Path

from .table import RESULTS, STOCKS, print_tables
from .trial import trial

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("models", nargs="*")
parser.add_argument("--method", choices=["laplace", "nuts"], default="laplace")
parser.add_argument("--peels", action="store_true", help="find Mohn's rho too")
parser.add_argument("--stocks", nargs="+", default=STOCKS)
parser.add_argument(
    "--files", type=Path, default=Path(__file__).resolve().parents[3] / "shared/external/sam_configured"
)
arguments = parser.parse_args()
warnings.simplefilter("ignore")
for model in arguments.models:
    for stock in arguments.stocks:
        found = trial(arguments.files / stock, model, arguments.method, arguments.peels)
        with RESULTS.open("a") as file:
            print(json.dumps({"model": model, "method": arguments.method, "stock": stock} | found), file=file)
print_tables(arguments.files)
