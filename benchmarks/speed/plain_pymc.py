"""Sample an assessment's graph with `pm.sample`. Usage: python plain_pymc.py JOB.json

Only lengths, cores and the seed are set. Only free variables are stored, which spares PyMC some work.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import nutpie
import pymc as pm

import baranov as bv


def main(path: Path) -> None:
    job, sample, result = json.loads(path.read_text()), nutpie.sample, {}

    def timed(*args: Any, **options: Any) -> Any:
        """`pm.sample` compiles and then calls this, which lets the two be timed apart."""
        print("Sampling", file=sys.stderr, flush=True)
        began = time.process_time()
        trace = sample(*args, **options)
        result["sampler_cpu"] = time.process_time() - began
        return trace

    with bv.load(job["model"]).model as model, mock.patch("nutpie.sample", timed):
        names = [rv.name for rv in model.free_RVs]
        trace = pm.sample(
            job["draws"],
            tune=job["warmup"],
            chains=job["chains"],
            cores=job["cores"],
            random_seed=job["seed"],
            var_names=names,
            discard_tuned_samples=False,
            progressbar=False,
        )
    np.savez(path.with_name("draws.npz"), **{name: trace["posterior"][name].values for name in names})
    statistics = trace["sample_stats"]
    result["gradients_after_warmup"] = int(statistics["n_steps"].sum())
    result["gradients"] = result["gradients_after_warmup"] + int(trace["warmup_sample_stats"]["n_steps"].sum())
    result["divergences"] = int(statistics["diverging"].sum())
    path.with_name("result.json").write_text(json.dumps(result))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
