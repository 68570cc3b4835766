"""How figures are printed, and what happens to a wrong result."""

import statistics
from collections.abc import Iterable


def require(is_right: bool, what: str) -> None:
    if not is_right:
        raise SystemExit(f"Wrong result: {what}")


def figure(name: str, text: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"  [{target}: {'met' if met else 'MISSED'}]"
    print(f"{name:44}{text}{verdict}", flush=True)


class Ratio:
    """Of two measures that were taken in turn. The machine's speed drifts, so each round is compared by itself."""

    def __init__(self, pairs: Iterable[tuple[float, float]]) -> None:
        self._each = sorted(one / other for one, other in pairs)
        self.median = statistics.median(self._each)

    def __str__(self) -> str:
        return f"{self.median:.2f} × ({self._each[0]:.2f} to {self._each[-1]:.2f})"
