"""The incumbent: the best plan that a running solver has found so far."""

import math
import threading
import time
from collections.abc import Callable

from goldenhour.base import Progress
from goldenhour.location.robust_cost.worst_scenario import PricedPlan


class Incumbent:
    """Holds the best plan, the lower bound and the time limit, for a solver and its caller."""

    def __init__(
        self,
        progress: Progress,
        limit_seconds: float | None = None,
        on_better: Callable[[PricedPlan], None] | None = None,
    ) -> None:
        self.progress = progress
        self.best: PricedPlan | None = None
        self.lower_bound = 0.0
        self.was_cut = False
        """Whether an earlier stage ran out of its share of the time."""
        self._started = time.monotonic()
        self._limit = math.inf if limit_seconds is None else limit_seconds
        self._on_better = on_better
        self._lock = threading.Lock()

    @property
    def elapsed_seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        return max(self._limit - self.elapsed_seconds, 0.0)

    @property
    def over(self) -> bool:
        return self.progress.stopped or not self.seconds_left

    def offer(self, plan: PricedPlan) -> None:
        """Keep a plan if it is the best yet. Its cost must be exact. Any thread may call this."""
        with self._lock:
            if self.best is None or plan.key < self.best.key:
                is_better = plan.objective < (self.best.objective if self.best else math.inf)
                self.best = plan
                if self._on_better and is_better:
                    self._on_better(plan)
