"""Run the tutorial's commands, and renew its pictures: python docs/make_tutorial.py NSCOD_FOLDER"""

import re
import shlex
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image

from baranov.cli import main

DOCS = Path(__file__).resolve().parent
TEXT = (DOCS / "tutorial.md").read_text(encoding="utf-8")
WIDTH = 1350


def follow(files: Path, desk: Path) -> None:
    shutil.copytree(files, desk / "NScod")
    with chdir(desk):
        for line in re.findall(r"^baranov (.*)", TEXT, re.M):
            if main(shlex.split(line)):
                raise RuntimeError(f"this failed: baranov {line}")


def copy_pictures(desk: Path, folder: Path) -> None:
    for name in re.findall(r"\(pictures/(\w+)\.png\)", TEXT):
        (path,) = (desk / "paper").glob(f"figure-*-{name}.png")
        with Image.open(path) as picture:
            smaller = picture.convert("RGB").resize((WIDTH, picture.height * WIDTH // picture.width))
        smaller.quantize(256, Image.Quantize.MAXCOVERAGE).save(folder / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        follow(Path(sys.argv[1]), Path(scratch))
        copy_pictures(Path(scratch), DOCS / "pictures")
