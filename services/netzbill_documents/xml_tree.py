"""XML written as nested calls. Text is only ever text: the standard library escapes it."""

from decimal import Decimal
from xml.etree.ElementTree import Element, indent, tostring


def node(tag: str, *children: Element | None, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.extend(child for child in children if child is not None)
    return element


def leaf(tag: str, value: str | int | Decimal | None, **attributes: str) -> Element | None:
    """Nothing where there is no value, since an empty element is invalid."""
    if value is None or value == "":
        return None
    element = Element(tag, attributes)
    element.text = format(value, "f") if isinstance(value, Decimal) else str(value)
    return element


def serialized(root: Element) -> bytes:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'.encode()
