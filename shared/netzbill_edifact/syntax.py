"""The service signs, and a segment taken apart."""

from dataclasses import dataclass
from typing import NamedTuple


class Syntax(NamedTuple):
    """The signs that UNA declares. They hold until the interchange ends.

    Its decimal mark is not needed: EDIFACT groups no thousands, so that a comma or a point can only be that mark.
    """

    component: str = ":"
    element: str = "+"
    release: str = "?"
    terminator: str = "'"


USUAL = Syntax()


@dataclass(slots=True, eq=False)
class Segment:
    """Readers share equal segments, so none is ever changed, and what is read from one can be kept by its identity."""

    tag: str
    elements: list[list[str]]

    def get(self, element: int, component: int = 0) -> str:
        try:
            return self.elements[element][component]
        except IndexError:
            return ""
