"""A document as ZUGFeRD: a PDF/A-3 for people, with the EN 16931 XML inside for programs."""

import json
import re
import threading
from datetime import UTC, datetime
from functools import cache, lru_cache
from importlib import resources
from typing import cast

import typst

from netzbill.background import Background
from netzbill.documents import Document
from netzbill_documents import cii
from netzbill_documents.pdf import factur_x, page

_BEYOND_ASCII = re.compile(r"[^\x00-\x7e]")
_PROBE = b'#set text(font: "Libertinus Serif"); a #sys.inputs.text'
_one_at_a_time = threading.Lock()


@cache
def _compiler() -> typst.Compiler:
    """Only the fonts within Typst, so that a document looks the same wherever it is written."""
    return typst.Compiler(font_paths=typst.Fonts(include_system_fonts=False), ignore_system_fonts=True)


def _compile(source: bytes, inputs: dict[str, str], created: datetime) -> bytes:
    with _one_at_a_time:
        content = _compiler().compile(
            source,
            format="pdf",
            sys_inputs=inputs,
            pdf_standards="a-3b",
            pdf_tags=False,  # They double the size, and the attached XML already has the structure.
            timestamp=int(created.timestamp()),
        )
    return cast(bytes, content)


@cache
def _template() -> bytes:
    return resources.files(__package__).joinpath("invoice.typ").read_bytes()


@lru_cache(maxsize=4096)
def _has_glyph(character: str) -> bool:
    try:
        _compile(_PROBE, {"text": character}, datetime(2000, 1, 1, tzinfo=UTC))
    except typst.TypstError:
        return False
    return True


def _printable(text: str) -> str:
    """PDF/A forbids a missing glyph, so the page names the code point. The XML keeps the character."""
    return _BEYOND_ASCII.sub(lambda match: match[0] if _has_glyph(match[0]) else f"[U+{ord(match[0]):04X}]", text)


def write(document: Document, background: Background) -> bytes:
    inputs = {
        "page": _printable(json.dumps(page.of(document, background), ensure_ascii=False)),
        "logo": page.logo(document, background),
        "xml": cii.write(document, background, cii.EN_16931).decode(),
    }
    return factur_x.declared(_compile(_template(), inputs, document.issued_at))
