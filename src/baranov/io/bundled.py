"""The assessments, priors and data that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

# A wheel holds the three folders inside the package; a checkout has them at its top.
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parents[1]


def assessments() -> dict[str, Path]:
    """The bundled assessments, by name."""
    return _by_name("models")


def prior_sets() -> dict[str, Path]:
    """The bundled sets of priors, by name."""
    return _by_name("priors")


def _by_name(folder: str) -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in (ROOT / folder).glob("*.toml")))
