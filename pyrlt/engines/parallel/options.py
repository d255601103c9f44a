"""Where the caller wants batches to run. These are arguments and never settings, as no figure depends on them."""

import multiprocessing
import os
import uuid
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral

from loky import cpu_count

from pyrlt.engines.cores import IN_WORKER, inside_a_pool
from pyrlt.engines.parallel.cluster import Cluster
from pyrlt.engines.parallel.kept_r import RNeeds
from pyrlt.engines.parallel.pool import DefaultPool, Pool
from pyrlt.engines.parallel.task import Order, installation
from pyrlt.engines.parallel.workers import Workers
from pyrlt.engines.r.engine import REngine
from pyrlt.errors import InputError


@dataclass(frozen=True)
class Parallelism:
    jobs: int | None = None
    executor: Executor | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        jobs, executor, scheduler = self.jobs, self.executor, self.scheduler
        if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs < 1):
            raise InputError(f"--jobs must be a whole number from 1, not {jobs!r}. Leave it out to use all cores.")
        if executor is not None and scheduler is not None:
            raise InputError("Give an executor or a scheduler, not both.")
        if executor is not None and (isinstance(executor, type) or not callable(getattr(executor, "submit", None))):
            raise InputError(f"executor must be one such as ThreadPoolExecutor(4), not {executor!r}.")
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            raise InputError(f"--scheduler takes an address in the form tcp://HOST:PORT, not {scheduler!r}.")

    def open(self, python: bool, r: REngine | None) -> Workers | None:
        """Returns the workers for one run of these engines, or None to use none."""
        size = self.jobs or (1 if inside_a_pool() else cpu_count())
        # multiprocessing forbids children to a daemon, which its own workers and those of Dask are.
        nested = IN_WORKER in os.environ or multiprocessing.current_process().daemon
        no_pool = size == 1 or nested or os.name != "posix"
        if no_pool and self.executor is None and self.scheduler is None:
            return None
        needs = RNeeds(r.scripts.folder, r.scripts.hashes, r.timeout) if r else None
        order = Order(uuid.uuid4().hex, python, needs, installation(r is not None))
        if self.executor is not None:
            return Workers(order, self.executor, self.jobs)
        if self.scheduler is not None:
            return Cluster(order, self.scheduler, self.jobs)
        return Pool(order, int(size)) if self.jobs else DefaultPool(order, size)


SERIAL = Parallelism(jobs=1)
