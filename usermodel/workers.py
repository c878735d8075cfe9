"""Running chunks of work here, on several cores or on a Dask cluster, with the results in order."""

import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

from usermodel.errors import refusal

Task = TypeVar("Task")
Done = TypeVar("Done")
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Workers:
    """Where chunks run. A chunk carries its own seed, so the choice never changes a result."""

    jobs: int = 1
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.jobs < 1 and self.jobs != -1:
            raise refusal(f"The number of jobs is {self.jobs}.", "Give 1 or more, or -1 for all cores.")

    def map(self, work: Callable[[Task], Done], tasks: Sequence[Task]) -> list[Done]:
        results = []
        with warnings.catch_warnings(), closing(self._run(work, tasks)) as done:
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")  # of tasks cancelled by Ctrl-C
            for result in done:
                results.append(result)
                if self.progress:
                    self.progress(len(results), len(tasks))
        return results

    def _run(self, work: Callable[[Task], Done], tasks: Sequence[Task]) -> Generator[Done, None, None]:
        if self.scheduler:
            yield from _on_cluster(work, tasks, self.scheduler)
        elif self.jobs == 1:
            yield from map(work, tasks)
        else:
            import joblib

            yield from joblib.Parallel(self.jobs, return_as="generator")(joblib.delayed(work)(task) for task in tasks)


def _on_cluster(work: Callable[[Task], Done], tasks: Sequence[Task], address: str) -> Iterator[Done]:
    try:
        from distributed import Client
    except ImportError:
        raise refusal("A scheduler needs Dask.", 'In the checkout, run: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise refusal(f"No Dask scheduler answers at {address}.", "Start one with `dask scheduler`.") from None
    # The scheduler runs a lost worker's chunks again, and closing the client cancels what is left.
    with client:
        for future in client.map(work, tasks, pure=False):
            yield future.result()
