"""The service signs, and a segment taken apart."""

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


class Segment(NamedTuple):
    tag: str
    elements: list[list[str]]

    def get(self, element: int, component: int = 0) -> str:
        try:
            return self.elements[element][component]
        except IndexError:
            return ""
