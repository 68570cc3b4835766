"""Long lists, a page at a time."""

from collections.abc import Iterable
from typing import Generic, TypeVar

from netzbill.model import Model

PAGE_SIZE = 50
Item = TypeVar("Item")


class Page(Model, Generic[Item]):
    items: tuple[Item, ...]
    page: int
    """Counted from 1."""
    pages: int
    total: int


def offset_of(page: int) -> int:
    return (page - 1) * PAGE_SIZE


def page_count(total: int) -> int:
    return max(-(-total // PAGE_SIZE), 1)


def paged(kind: type[Page[Item]], items: Iterable[Item], page: int, total: int) -> Page[Item]:
    return kind(items=tuple(items), page=page, pages=page_count(total), total=total)
