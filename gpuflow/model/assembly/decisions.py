"""The decisions in cleaning that depend on all the fixes, not on one track's.

Cleaning states each as a rule over evidence. Partitions pool their evidence, and so come out as if they had
been cleaned together. For that, which decisions are asked for must depend only on earlier decisions, never on
the fixes at hand. A feed pools only the evidence of its past, and only for what is asked by name.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bools
from gpuflow.model.fixes import Fixes

Evidence = TypeVar("Evidence")
Decision = TypeVar("Decision")
Rule = Callable[[Sequence[Evidence]], Decision]


class NoFixes(GpuflowError):
    """The error that cleaning has left no fix. For one partition or batch, that is no failure."""


class Decider:
    """The maker of cleaning's decisions. This base class takes the fixes at hand for all there are."""

    is_live = False
    """Whether more fixes will come, so that evidence is wanted even while there is nothing to decide."""

    def decide(self, rule: Rule[Evidence, Decision], evidence: Evidence) -> Decision:
        """Applies `rule`, a plain function that must not raise, to the evidence of every partition."""
        return rule([evidence])

    def decide_so_far(
        self, name: str, rule: Rule[Evidence, Decision], merge: Rule[Evidence, Evidence], evidence: Evidence
    ) -> Decision:
        """Decides as `decide` does. A feed adds its earlier evidence for `name`, which `merge` condenses."""
        return self.decide(rule, evidence)

    def check(self, rule: Rule[Evidence, None], evidence: Evidence) -> None:
        """Applies a `rule` that may raise. With partitions, that happens later."""
        rule([evidence])

    def any(self, found: object) -> bool:
        return self.decide(any, bool(found))

    def ever(self, name: str, found: object) -> bool:
        """Whether `found` holds in any partition, or has held in any batch of a feed."""
        return self.decide_so_far(name, any, any, bool(found))

    def ever_in_track(self, name: str, found: Bools, fixes: Fixes, rows: Bools, earlier: bool) -> Bools:
        """Whether each of `rows` is in a track with a fix that is `found`, or was in an earlier batch.

        `earlier` is the answer for the tracks that a feed holds when `name` is first asked.
        """
        return np.isin(fixes.track[rows], fixes.track[found])


LOCAL_DECIDER = Decider()
