"""Where each feature lives. The layers below find a feature here by its name, and so need not import it."""

ENTRY_POINTS = {
    "with_weak_priors": "baranov.analyses.weak_priors.api",
    "verify": "baranov.analyses.verify.api",
    "project": "baranov.advice.project.api",
    "harvest": "baranov.advice.harvest.api",
    "advise": "baranov.advice.advise.api",
    "profile": "baranov.analyses.profile.api",
    "diagnose": "baranov.analyses.diagnose.api",
    "compare": "baranov.analyses.compare.api",
    "retro": "baranov.analyses.retro.api",
    "grid": "baranov.analyses.grid.api",
    "simulate": "baranov.analyses.simulate.api",
    "calibrate": "baranov.analyses.calibrate.api",
    "Refit": "baranov.analyses.mse.api",
}

# By the kind of findings, in the order of the report. Each module has a `VIEW`.
FIGURES = {
    "projection": "baranov.advice.project.figures",
    "harvest": "baranov.advice.harvest.figures",
    "profile": "baranov.analyses.profile.figures",
    "diagnosis": "baranov.analyses.diagnose.figures",
    "comparison": "baranov.analyses.compare.figures",
    "retro": "baranov.analyses.retro.figures",
    "grid": "baranov.analyses.grid.figures",
    "calibration": "baranov.analyses.calibrate.figures",
}

# Findings that have a page of their own, in place of a section of the report. Each module also has `files`.
PAGES = {"advice": "baranov.advice.advise.page"}
