"""The progress of a long command, on standard error."""

import contextlib
import time
from collections.abc import Iterator

from rich import progress as bars
from rich.text import Text

from testbed.campaign.runner import Progress, Watcher
from testbed.cli.common import open_console
from testbed.cli.main import report

_LOG_SECONDS = 10


class _Count(bars.MofNCompleteColumn):
    """It says when the total is a bound or a forecast, as the time beside it then is too."""

    def render(self, task: bars.Task) -> Text:
        if not task.fields["bound"]:
            return super().render(task)
        return Text(f"{task.completed:.0f} of {task.fields['bound']} {task.total}", "progress.download")


@contextlib.contextmanager
def progress_bar(name: str, unit: str = "blocks") -> Iterator[Watcher]:
    """A bar in a terminal. In a log, a line now and then."""
    console = open_console(stderr=True)
    logged = time.monotonic()

    def title(progress: Progress) -> str:
        return f"{name} ({progress.delay})" if progress.delay else name

    def total(progress: Progress) -> str:
        return f"{progress.bound} {progress.total}".lstrip()

    def log(progress: Progress) -> None:
        nonlocal logged
        if time.monotonic() - logged > _LOG_SECONDS:
            logged = time.monotonic()
            report(f"{title(progress)}: {progress.done} of {total(progress)} {unit}")

    if not console.is_terminal or console.is_dumb_terminal:
        yield log
        return
    label = bars.TextColumn("{task.description}", markup=False)
    columns = (label, bars.BarColumn(), _Count(), unit, bars.TimeRemainingColumn())
    with bars.Progress(*columns, console=console, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task(name, total=None, bound="")

        def draw(progress: Progress) -> None:
            # A new total given to `update` would wipe the measured speed, and a forecast changes all the time.
            bar.tasks[0].total = progress.total
            bar.update(task, description=title(progress), completed=progress.done, bound=progress.bound)

        yield draw
