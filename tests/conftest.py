import gc
import os
import shutil

import pytest
from drawing import without_fit_figures, without_report
from sharing import once, session_folder

import baranov as bv

# The reference evaluations run in Python; PyTensor would otherwise build C for their constants.
# It would also note the call stack of every variable. Set PYTENSOR_FLAGS=cxx= to see those in an error.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=,traceback__limit=0")
# The workers fill the cores, and idle BLAS threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# These start first, so that no worker is left alone with a long file at the end.
LONGEST = [
    "tests/test_run.py",  # It makes the halibut fit, for which other files would wait.
    "tests/test_notebooks.py",
    "tests/test_docs.py",
    "tests/models/catch_at_age/test_catch_at_age.py",
    "tests/report/test_browser.py",
    "tests/models/production/test_production.py",
    "tests/models/length/test_length.py",
    "tests/inference/parallel/test_runner.py",
    "tests/analyses/diagnose/test_diagnose.py",
    "tests/analyses/compare/test_compare.py",
]


def pytest_collection_modifyitems(items):
    place = {file: i for i, file in enumerate(LONGEST)}
    items.sort(key=lambda item: place.get(item.nodeid.partition("::")[0], len(place)))


def pytest_collection_finish():
    """Graphs are full of cycles, so the collector runs often. It need not search the libraries each time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """The tests neither read nor fill the user's cache. All the workers share one of their own."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    folder.mkdir(exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        patch.setenv("BARANOV_TEST_CACHE", str(folder))
        yield


@pytest.fixture
def no_report():
    """For a test that saves or adds to a run, and never opens its report."""
    with without_report():
        yield


@pytest.fixture
def no_fit_figures():
    """For a test that reads a report, but not the figures of the fit. Those of advice and checks are still drawn."""
    with without_fit_figures():
        yield


@pytest.fixture(scope="session")
def halibut():
    return bv.load("halibut-3a")


@pytest.fixture(scope="session")
def halibut_run(halibut):
    """A real NUTS fit, with no options."""
    return once("halibut-run", lambda: halibut.fit(seed=1, progress=False))


@pytest.fixture(scope="session")
def halibut_folder(halibut_run, tmp_path_factory):
    """Shared between tests: copy it before changing it. Each worker has its own, since commands lock a run."""
    saved = once("halibut-folder", lambda: halibut_run.save(session_folder() / "halibut"))
    return shutil.copytree(saved, tmp_path_factory.mktemp("halibut") / "run")
