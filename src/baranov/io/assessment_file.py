"""An assessment file with its overrides, and the files that it names."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from baranov.errors import InputError, suggest
from baranov.io import bundled, model_code, paths
from baranov.io.files import File
from baranov.spec.schema import FORMAT

FILE_NAME = "assessment.toml"
MAX_TOML_BYTES = 2**20
PATHS = ("data", "priors", "code")
NO_PRIORS = File("priors.toml", b"format = 1\n")


@dataclass(frozen=True)
class Inputs:
    """All that defines an assessment, held in memory so that a run stores what was really fitted."""

    document: tomlkit.TOMLDocument
    tables: dict[str, File]
    priors: File
    code: File | None = None

    def files(self, subfolder: str) -> dict[str, bytes]:
        """A copy that stands alone, by relative path. The file names come from the schema's keys."""
        document = tomlkit.parse(self.document.as_string())
        files = {f"{subfolder}priors.toml": self.priors.content}
        document["priors"] = f"{subfolder}priors.toml"
        if self.code:
            document["code"], files[f"{subfolder}model.py"] = f"{subfolder}model.py", self.code.content
        for key, file in self.tables.items():
            suffix = Path(file.name).suffix.lower()
            suffix = suffix if re.fullmatch(r"[.][a-z]{3,4}", suffix) else ".csv"
            path = f"{subfolder}{key}{suffix}"
            if paths.is_device(key) or path.casefold() in map(str.casefold, files):  # The copy may go to any system.
                path = f"{subfolder}{key}-{len(files)}{suffix}"
            document["data"][key] = path  # type: ignore[index]
            files[path] = file.content
        return {FILE_NAME: document.as_string().encode(), **files}

    def fingerprint(self) -> str:
        """A hash of the settings, priors and tables, wherever the files lie."""
        settings = {key: value for key, value in self.document.unwrap().items() if key not in PATHS}
        files = {"": self.priors, **self.tables} | ({".py": self.code} if self.code else {})
        hashes = {key: hashlib.sha256(file.content).hexdigest() for key, file in files.items()}
        return hashlib.sha256(json.dumps([settings, hashes], sort_keys=True, default=str).encode()).hexdigest()


def bundled_names() -> dict[str, Path]:
    """The bundled assessments, those written in Python too."""
    return bundled.assessments() | {path.stem: path for path in sorted((bundled.ROOT / "models").glob("*.py"))}


def locate(model: str | Path) -> Path:
    """The file of a bundled name, a path, or a folder that holds an assessment file."""
    path, known = Path(model), bundled_names()
    if isinstance(model, str) and model in known and not path.is_file():
        return known[model]
    if path.is_dir():
        return path / FILE_NAME
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise InputError(f"{model}: no such file or bundled assessment; {suggest(str(model), known)}")
    return path


def parse_toml(file: File) -> tomlkit.TOMLDocument:
    try:
        return tomlkit.parse(file.text().replace("\xa0", " "))
    except (TOMLKitError, RecursionError) as error:
        raise InputError(f"{file.name}: not valid TOML: {error}") from None


def read_document(path: Path, overrides: Mapping[str, Any]) -> tomlkit.TOMLDocument:
    """The assessment file with overrides applied. A path in an override starts from the working folder."""
    document = _beside_code(path) if path.suffix == ".py" else parse_toml(File.read(path, MAX_TOML_BYTES))
    return _overridden(document, overrides)


def new_document(settings: Mapping[str, Any], overrides: Mapping[str, Any]) -> tomlkit.TOMLDocument:
    """The assessment file that a dictionary stands for. A key whose value is None is left out."""
    document = tomlkit.document()
    for key, value in ({"format": FORMAT, "name": "Unnamed stock"} | dict(settings)).items():
        try:
            document.update(_plain({key: value}))
        except (TOMLKitError, ValueError, RecursionError) as error:
            raise InputError(f"settings: {key}: this is not what an assessment file could hold ({error})") from None
    return _overridden(document, overrides)


def _plain(value: Any) -> Any:
    """Dictionaries, lists, numbers and text, in place of NumPy's and our own types."""
    if hasattr(value, "model_dump"):
        value = value.model_dump(exclude_none=True)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def _overridden(document: tomlkit.TOMLDocument, overrides: Mapping[str, Any]) -> tomlkit.TOMLDocument:
    for key, value in overrides.items():
        *parents, last = key.split(".")
        if parents == ["data"] or (key == "priors" and str(value) not in bundled.prior_sets()):
            value = os.path.abspath(str(value))
        table: Any = document
        for i, parent in enumerate(parents):
            if not isinstance(table.get(parent), dict):
                rest = [*parents[i + 1 :], last]
                last = parent
                for name in reversed(rest):
                    value = {name: value}
                break
            table = table[parent]
        try:
            table.pop(last, None)
            table[last] = _inline(value)
        except (TOMLKitError, ValueError) as error:
            raise InputError(f"override {key}: {error}") from None
    return document


def _beside_code(path: Path) -> tomlkit.TOMLDocument:
    """The assessment file beside a Python file, if it names that file; or else the code's own settings."""
    if (neighbour := path.with_name(FILE_NAME)).is_file():
        document = parse_toml(File.read(neighbour, MAX_TOML_BYTES))
        if document.get("code") == path.name:
            return document
    document = tomlkit.document()
    try:
        document.update({key: _inline(value) for key, value in model_code.settings(File.read(path)).items()})
    except TOMLKitError as error:
        raise InputError(f"{path}: ASSESSMENT must hold what an assessment file could: {error}") from None
    return document


def _inline(value: Any) -> Any:
    if hasattr(value, "model_dump"):
        value = value.model_dump(exclude_none=True)
    if not isinstance(value, Mapping):
        return value.tolist() if hasattr(value, "tolist") else value
    table = tomlkit.inline_table()
    table.update({str(key): _inline(item) for key, item in value.items()})
    return table


def parse_override(text: str) -> tuple[str, Any]:
    """Split `key=value`. The value is TOML, or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--set {text}: write it as key=value")
    try:
        return key, tomlkit.parse(f"x = {value}").unwrap()["x"]
    except TOMLKitError as error:
        if value.startswith(("{", "[")):
            raise InputError(f"--set {text}: the value is not valid TOML: {error}") from None
        return key, value


def gather(
    path: Path, document: tomlkit.TOMLDocument, tables: Mapping[str, str], priors: str, held: Mapping[str, File]
) -> Inputs:
    """Read the files that an assessment names, apart from those already `held`, by keys such as `data.catch`."""
    files, faults = dict(held), []
    sets = bundled.prior_sets()
    named = {f"data.{key}": name for key, name in tables.items()} | {"priors": priors, "code": document.get("code", "")}
    for key, name in named.items():
        if key in held or (not name and key in PATHS):
            continue
        is_set = key == "priors" and name in sets
        try:
            target = sets[name] if is_set else path.parent / name.replace("\\", "/")
            files[key] = File.read(target)
        except InputError as error:
            hint = f"; as a bundled set, {suggest(name, sets)}" if key == "priors" else ""
            faults.append(f"{path}: {key}: {error}{hint}")
    if faults:
        raise InputError(*faults)
    found = {key: files[f"data.{key}"] for key in tables}
    return Inputs(document, found, files.get("priors", NO_PRIORS), files.get("code"))
