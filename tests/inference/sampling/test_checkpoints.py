"""A stopped fit goes on, and a cache never changes a result."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pymc as pm
import pytest
from helpers import ROOT
from scipy import stats

import baranov as bv
from baranov.cli import main
from baranov.inference import search
from baranov.inference.fit import fit
from baranov.inference.sampling import chains, checkpoints
from baranov.inference.store import Store


def gamma_model(rate=2.0):
    with pm.Model() as model:
        pm.Gamma("x", 3, rate, shape=3)
    return model


def draws(**options):
    done = fit(options.pop("model", gamma_model()), seed=1, **options)
    return done.trace["posterior"]["x"].values, done.record


def damage(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2 :: 97] = bytes(len(content[len(content) // 2 :: 97]))
    path.write_bytes(content[:-9])


def test_a_cache_changes_no_draw_whether_fresh_damaged_or_of_other_data(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "WORTH_KEEPING", -1)
    plain, first, second = draws(), draws(cache=Store(tmp_path)), draws(cache=Store(tmp_path))
    damage(*tmp_path.iterdir())
    third, other = draws(cache=Store(tmp_path)), draws(model=gamma_model(2.001), cache=Store(tmp_path))
    assert [record["search"]["reused"] for _, record in (first, second, third, other)] == [False, True, False, False]
    for values, record in (first, second, third):
        np.testing.assert_array_equal(values, plain[0])
        assert record["gradients"] == plain[1]["gradients"]


def test_finished_chains_are_reused_and_a_damaged_one_is_drawn_again(tmp_path, monkeypatch):
    whole, _ = draws(checkpoint=Store(tmp_path))
    damage(next(tmp_path.glob("attempt-0-2-*")))
    started, sample = [], chains.nutpie.sample
    monkeypatch.setattr(chains.nutpie, "sample", lambda *args, **more: started.append(1) or sample(*args, **more))
    np.testing.assert_array_equal(draws(checkpoint=Store(tmp_path))[0], whole)
    assert len(started) == 1


def test_chains_that_were_cut_short_keep_their_draws_and_end_in_the_right_posterior(tmp_path):
    store = Store(tmp_path)
    whole, _ = draws(checkpoint=store, draws=3000)
    for path in tmp_path.glob("attempt-*"):
        store.put(path.stem, {key: x[:, :500] if x.ndim else x for key, x in store.get(path.stem).items()})
    resumed, _ = draws(checkpoint=store, draws=3000)
    np.testing.assert_array_equal(resumed[:, :500], whole[:, :500])
    assert resumed.shape == whole.shape and not np.isin(resumed[:, 510:], whole).any()
    assert stats.kstest(resumed[:, 500::5].ravel(), stats.gamma(3, scale=0.5).cdf).pvalue > 0.001


def test_a_checkpoint_serves_only_its_own_fit(tmp_path):
    _, seed = checkpoints.take_up(tmp_path / "saved", {"inputs": "a", "seed": None})
    assert checkpoints.take_up(tmp_path / "saved", {"inputs": "a", "seed": None})[1] == seed
    with pytest.raises(bv.InputError, match="differs from this one in its inputs and seed"):
        checkpoints.take_up(tmp_path / "saved", {"inputs": "b", "seed": seed + 1})
    with pytest.raises(bv.InputError, match="no checkpoint"):
        checkpoints.take_up(tmp_path, {"inputs": "a", "seed": None})


OFTEN = (
    "import sys, baranov.inference.sampling.chains as c, baranov.cli; c.SAVE_EVERY = 0.05; sys.exit(baranov.cli.main())"
)
HEED = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
KILL = 9  # Windows has no name for it.


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, pytest.param(KILL, marks=pytest.mark.slow)])
@pytest.mark.usefixtures("no_report")
def test_the_command_resumes_after_a_real_signal(tmp_path, capsys, stop):
    source, saved = shutil.copytree(ROOT / "tests" / "format-1", tmp_path / "source"), tmp_path / ".run.checkpoint"
    command = ["fit", str(source), "--out", str(tmp_path / "run"), "--draws", "1500"]
    with subprocess.Popen([sys.executable, "-c", HEED + OFTEN, *command], stderr=subprocess.PIPE, text=True) as process:
        while not any(saved.glob("attempt-*.npz")):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.01)
        process.send_signal(stop)
        said = process.communicate(timeout=60)[1]
    assert stop == KILL or (process.returncode == 130 and "--resume" in said)
    first = Store(saved).get(min(saved.glob("attempt-0-*.npz")).stem)
    seed = json.loads(str(Store(saved).get("fit")["identity"]))["seed"]
    assert 0 < first["z"].shape[1] <= 1500 and not (tmp_path / "run").exists()

    assert main(command) == 2 and "go on with --resume" in capsys.readouterr().err
    assert main([*command, "--resume", "--chains", "5"]) == 2 and "in its chains" in capsys.readouterr().err
    assert main([*command, "--resume"]) in (0, 3)
    run = bv.open_run(tmp_path / "run")
    assert (run.record["seed"], run.record["draws"], saved.exists()) == (seed, 1500, False)
    assert run.record["search"]["reused"]
    if len(run.record["attempts"]) == 1:  # Else divergences started the chains again.
        assert np.isin(first["energy"], run.trace["sample_stats"]["energy"]).all()
