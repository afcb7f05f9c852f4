import re
from pathlib import Path

import baranov as bv
from baranov.cli import main
from baranov.inference.program import FlatModel

TAGGED = """
import pymc as pm

def build(data, settings):
    with pm.Model(coords={"year": [2000, 2001]}) as model:
        sd, level = pm.LogNormal("sd"), pm.Normal("level")
        sd.tag.spread = True
        level.tag.source = "From a tagging study."
        level.tag.starts = (-1.0, 1.0)
        pm.Deterministic("doubled", 2 * level).tag.attrs = {"units": "tonnes"}
        pm.Normal("seen", level, sd, observed=[1.0, 2.0], dims="year")
    return model
"""


def test_tags_that_a_user_s_graph_sets_reach_the_sampler_the_check_and_the_results(tmp_path, capsys):
    path = tmp_path / "mine.py"
    path.write_text(TAGGED)
    assessment = bv.load(path)
    flat = FlatModel(assessment.model)
    assert flat.names(flat.hyperparameters) == ["sd"]
    assert flat.multistart[0] == {1: (-1.0, 1.0)}
    assert main(["check", str(path)]) == 0
    assert "From a tagging study." in capsys.readouterr().out
    assert assessment.fit("mode", progress=False).trace["mode"]["doubled"].attrs["units"] == "tonnes"


def test_only_one_module_touches_tags():
    package = Path(bv.__file__).parent
    touching = [path for path in package.rglob("*.py") if re.search(r"""[^"]\.tag\b|["']tag["']""", path.read_text())]
    assert touching == [package / "blocks/metadata.py"]
