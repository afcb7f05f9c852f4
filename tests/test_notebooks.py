import nbformat
import pytest
from helpers import ROOT
from jupyter_client import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
QUICK = {
    ".fit(seed=1": ".fit(draws=50, chains=2, seed=1",
    '.fit("laplace", seed=1': '.fit("laplace", draws=100, seed=1',
    "bv.harvest(run, rules=": "bv.harvest(run, years=20, draws=50, rules=",
    "draws=1000)": "years=20, draws=50)",
    "bv.retro(run, 5,": "bv.retro(run, 2,",
}


@pytest.fixture(scope="module")
def kernel():
    """One for all the notebooks, since the libraries take longer to load than most of them take to run."""
    manager = AsyncKernelManager()
    yield manager
    if manager.has_kernel:
        run_sync(manager.shutdown_kernel)(now=True)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_outputs_and_runs_with_fewer_draws(path, kernel, tmp_path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.outputs for cell in code) and path.stat().st_size < 1e6
    for cell in code:
        for whole, quick in QUICK.items():
            cell.source = cell.source.replace(whole, quick)
    afresh = f"%reset -f\n__import__('os').chdir({str(tmp_path)!r})"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(afresh))
    client = NotebookClient(notebook, km=kernel, timeout=600)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    assert all(cell.outputs for cell in code)
