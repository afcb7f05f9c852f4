import os

import pytest

import baranov as bv

# The reference evaluations run in Python; PyTensor would otherwise build C for their constants.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """The tests neither read nor fill the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def halibut():
    return bv.load("halibut-3a")


@pytest.fixture(scope="session")
def halibut_run(halibut):
    """A real NUTS fit, with no options."""
    return halibut.fit(seed=1, progress=False)


@pytest.fixture(scope="session")
def halibut_folder(halibut_run, tmp_path_factory):
    """Shared between tests: copy it before changing it."""
    return halibut_run.save(tmp_path_factory.mktemp("halibut") / "run")
