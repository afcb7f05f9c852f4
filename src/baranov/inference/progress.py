"""Time the stages of a fit, and show them on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console


class Stages:
    """The seconds spent in each stage so far."""

    def __init__(self, show: bool = True) -> None:
        self.seconds: dict[str, float] = {}
        self._console = Console(stderr=True, quiet=not show, highlight=False, markup=False, force_jupyter=False)

    def say(self, message: str) -> None:
        self._console.print(message, soft_wrap=True)

    @contextmanager
    def stage(self, name: str, doing: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
        """Time a stage. The function that it yields takes the amount of `total` that is done."""
        began = time.perf_counter()
        columns = (
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
        )
        try:
            if self._console.is_terminal and not self._console.quiet:
                with progress.Progress(*columns, console=self._console) as bar:
                    task = bar.add_task(doing, total=total)
                    yield lambda done: bar.update(task, completed=done)
                    bar.update(task, total=1, completed=1)
            else:
                self.say(f"{doing} ...")
                yield lambda done: None
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - began
