import pytest

import baranov as bv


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
