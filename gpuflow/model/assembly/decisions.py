"""The decisions in cleaning that depend on all the fixes, not on one track's.

Cleaning states each as a rule over evidence. Tracks that are cleaned part by part pool their evidence,
and so come out as if they had been cleaned together. For that, which decisions are asked for must depend
only on earlier decisions, never on the fixes at hand.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from gpuflow.errors import GpuflowError

Evidence = TypeVar("Evidence")
Decision = TypeVar("Decision")


class NoFixes(GpuflowError):
    """Cleaning has left none. Of a part, that is no error."""


class Decider:
    """The fixes at hand are all there are."""

    def decide(self, rule: Callable[[Sequence[Evidence]], Decision], evidence: Evidence) -> Decision:
        """`rule` is a plain function, which is given the evidence of every part. It must not raise."""
        return rule([evidence])

    def check(self, rule: Callable[[Sequence[Evidence]], None], evidence: Evidence) -> None:
        """`rule` may raise. With parts, that happens later."""
        rule([evidence])

    def any(self, found: object) -> bool:
        return self.decide(any, bool(found))


LOCAL_DECIDER = Decider()
