"""What MkDocs adds to the pages in this folder: the home page, the generated reference, and typeset equations."""

import html
import inspect
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from rich.console import Console

import baranov
import baranov.blocks
import baranov.prepare
from baranov.cli import COMMANDS, app

ROOT = Path(__file__).resolve().parents[1]
EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_files(files: Files, config: Any) -> Files:
    pages = {
        "index.md": home(),
        "generated/commands.md": "\n\n".join(commands()),
        "generated/python.md": "\n\n".join(python_interface()),
        "generated/r.md": "\n\n".join(r_interface()),
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_content(content: str, page: Any, **_: Any) -> str:
    """LaTeX becomes MathML, which browsers draw with no script."""

    def typeset(found: re.Match[str]) -> str:
        tag, latex = found[1], html.unescape(found[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        if unknown := re.search(r"\\[a-zA-Z]+", mathml):
            raise PluginError(f"{page.file.src_uri}: {unknown[0]} cannot be typeset, in {latex}")
        mathml = re.sub(r"<m[io]>(~|&#x0007E;)</m[io]>", "<mo>&#x223C;</mo>", mathml)
        mathml = re.sub(r"(<m[io]>(log|exp)</m[io]>)(?=<mi>|<msub)", r'\1<mspace width="0.17em"/>', mathml)
        return f'<{tag} class="arithmatex">{mathml}</{tag}>'

    return EQUATION.sub(typeset, content)


def home() -> str:
    """The README. A link to a file outside the manual becomes plain text."""
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    return re.sub(r"\[([^\]]+)\]\((?!docs/|#|https:)[^)]+\)", r"\1", text).replace("](docs/", "](")


def commands() -> Iterator[str]:
    yield "# Commands\n\nThis is what `baranov COMMAND --help` prints."
    for name in (command.__name__.rstrip("_") for command in COMMANDS):
        printed = io.StringIO()
        app.help_print([name], console=Console(file=printed, width=110, color_system=None))
        lines = (
            re.sub(r"^╭─ (\w+).*", r"\1:", line).strip("│╰╯─").rstrip() for line in printed.getvalue().splitlines()
        )
        yield f"## {name}\n\n```text\n" + "\n".join(lines).strip() + "\n```"


def python_interface() -> Iterator[str]:
    yield "# Python\n\nThese are the public names, with their signatures and docstrings."
    for module in (baranov, baranov.prepare, baranov.blocks):
        yield f"## {module.__name__}"
        for name in module.__all__:
            item = getattr(module, name)
            yield f"### {name}"
            yield from _described(name, item)
            for key, member in vars(item).items() if inspect.isclass(item) else ():
                if not key.startswith("_") and isinstance(member, property) and member.__doc__:
                    yield f"`{name}.{key}`: {inspect.getdoc(member)}"
                elif not key.startswith("_") and inspect.isfunction(member) and member.__doc__:
                    yield from _described(f"{name}.{key}", member)


def _described(name: str, item: Any) -> Iterator[str]:
    if inspect.isfunction(item):
        signature = inspect.signature(item)
        signature = signature.replace(parameters=[x for x in signature.parameters.values() if x.name != "self"])
        text = signature.format(max_width=90) if hasattr(signature, "format") else str(signature)
        yield f"```python\n{name}" + re.sub(r"\b(?:[a-z_]\w*\.)+(?=[A-Z]|ndarray)", "", text) + "\n```"
    yield re.sub(r"`docs/([\w/-]+\.md)`", r"[The manual](../\1)", inspect.getdoc(item) or "")


def r_interface() -> Iterator[str]:
    """The comments from which the R package's help pages are made."""
    yield "# R\n\nThis is the text of the R package's help pages. [The same from R](../r.md) is its introduction."
    documented = re.compile(r"((?:^#'.*\n)+)(bv_\w+|summary\.\w+|plot\.\w+) <- function(\(.*?\))(?= \{| \w+\()", re.M)
    topics: dict[str, tuple[str, list[str]]] = {}
    for path in sorted((ROOT / "r" / "R").glob("*.R")):
        for comment, name, arguments in documented.findall(path.read_text(encoding="utf-8")):
            topic = shared[1] if (shared := re.search(r"@rdname (\S+)", comment)) else name
            topics.setdefault(topic, (comment, []))[1].append(name.partition(".")[0] + arguments)
    for comment, calls in topics.values():
        text = re.sub(r"\[(\w+\(\))\]", r"`\1`", re.sub(r"^#' *", "", comment, flags=re.M))
        title, _, text = re.split(r"@examples|@export", text)[0].partition("\n")
        text = re.sub(r"@param (\S+)", r"\n- `\1`:", text).replace("@return", "\n**Value.**")
        yield f"## {title}\n\n```r\n" + "\n".join(calls) + f"\n```\n{text}"
