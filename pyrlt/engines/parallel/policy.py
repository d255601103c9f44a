"""Which batches go to the workers. This decides where a batch runs, never what is in it."""

from collections.abc import Sequence

from pyrlt.methods.contract import Routine

# In seconds of processor time.
START_PYTHON = 1.0
START_R = 3.0  # with room for a package that each R must load
SEND_BATCH = 0.03


class Policy:
    """Sends every batch, as the caller has named the place."""

    def sends(self, routine: Routine, series: int) -> bool:
        """Whether the last `series` of a call go to the workers."""
        return True

    def observe(self, routine: Routine, series: int, seconds: Sequence[float]) -> None:
        """Takes note of a batch that ran here, with the processor time of each engine."""


class WhenSeveral(Policy):
    """Sends the batches of a call that has several. A lone batch would be no faster elsewhere."""

    def sends(self, routine: Routine, series: int) -> bool:
        return series > routine.batch


class WhenItPays(Policy):
    """Starts the pool once it would have saved what it costs, judging each routine by a batch that ran here.

    A pool would slow a small run down (test_a_small_run_starts_no_pool).
    """

    def __init__(self, cores: int, with_r: bool) -> None:
        self._cores = cores
        self._cost = START_R if with_r else START_PYTHON  # less what has been lost for want of a pool
        self._seconds: dict[str, Sequence[float]] = {}  # of a full batch, by routine

    def observe(self, routine: Routine, series: int, seconds: Sequence[float]) -> None:
        share = series / routine.batch
        if share >= 0.5:  # the time of a few series is mostly that of the call itself
            self._seconds[routine.name] = [each / share for each in seconds]

    def sends(self, routine: Routine, series: int) -> bool:
        seconds = self._seconds.get(routine.name)
        if seconds is None:
            return False
        batches = series / routine.batch
        here = batches * max(seconds)  # two engines have a core each already
        pooled = max(batches * sum(seconds) / self._cores, max(seconds)) + batches * SEND_BATCH
        saving = here - pooled
        if saving > self._cost:
            self._cost = 0
            return True
        if saving > 0:
            self._cost = max(self._cost - saving / batches, 0)
        return False
