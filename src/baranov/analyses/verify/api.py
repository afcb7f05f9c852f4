"""Run our own graph as the source program ran its model."""

from importlib import import_module

import pandas as pd

from baranov.analyses.verify.reproduction import Verification
from baranov.assessment import Assessment
from baranov.errors import InputError
from baranov.spec.source import RESULTS

# Each module has `reproduce(assessment)`, which gives a `Reproduction`.
PROGRAMS = {"Stock Synthesis": "ss3", "SAM": "sam", "MULTIFAN-CL": "mfcl"}


def verify(assessment: Assessment) -> Verification:
    """Compare an imported assessment with the source program's own results. See `.agrees` and `.table`."""
    source = assessment._spec.source
    if source is None or source.program not in PROGRAMS:
        raise InputError(
            f"{assessment._source}: source: there is nothing to verify. That needs an assessment imported with its "
            f"model from {', '.join(PROGRAMS)}"
        )
    if assessment._spec.simulated:
        raise InputError(f"{assessment._source}: these data are simulated, so {source.program} has no answer for them")
    found = import_module(f"baranov.analyses.verify.{PROGRAMS[source.program]}").reproduce(assessment)
    results = assessment._source_tables[RESULTS].frame if RESULTS in assessment._source_tables else pd.DataFrame()
    return Verification.of(source.program, found, results.reindex(columns=["quantity", "year", "value"]))
