"""Suppliers' answers in plain words. The record keeps only their codes."""

import re
from datetime import date

from netzbill.correspondence import Dossier, Kind
from netzbill.phrases import Phrase, joined

KINDS: dict[Kind, str] = {
    "price_sheet": Phrase("price sheet"),
    "terms": Phrase("billing terms"),
    "mscons_cancellation": Phrase("cancellation of figures"),
    "earlier_figures": Phrase("year's earlier figures"),
    "balanced_volume": Phrase("balanced volume"),
    "delivery_note": Phrase("delivery note"),
    "invoice": Phrase("document"),
    "dispute": "COMDIS",
    "e_invoice": Phrase("e-invoice"),
}
_OF_ACKNOWLEDGEMENTS = {
    "CONTRL": {
        "2": Phrase("The syntax version is not supported"),
        "7": Phrase("The file's recipient is not the one that received it"),
        "12": Phrase("A value is invalid"),
        "13": Phrase("Something that is required is missing"),
        "15": Phrase("Something is not supported at its place"),
        "16": Phrase("There are too many parts"),
        "21": Phrase("A character is invalid"),
        "23": Phrase("The sender is unknown"),
        "26": Phrase("The file was received before"),
        "28": Phrase("References do not match"),
        "29": Phrase("A count does not match what was received"),
        "35": Phrase("A segment is repeated too often"),
        "36": Phrase("A group is repeated too often"),
        "39": Phrase("A value is too long"),
    },
    "APERAK": {
        "Z10": Phrase("An id is unknown to the supplier"),
        "Z29": Phrase("A required item is missing"),
        "Z33": Phrase("A reference is unknown to the supplier"),
        "Z35": Phrase("A value has the wrong format"),
    },
}


def meaning(tree: str, code: str) -> str | None:
    from netzbill_market.checking import codes  # Only a rejection needs it.

    return _OF_ACKNOWLEDGEMENTS.get(tree, {}).get(code) or codes.meaning(tree, code)


def reason(tree: str, code: str, text: str = "", line: str = "") -> str:
    """`text` is the supplier's own, or the figures of the case."""
    words = meaning(tree, code) or Phrase("netzbill has no wording for this code")
    head = " ".join(filter(None, (tree, code)))
    if line:
        head = Phrase("{code} at {line}", code=head, line=line) if head else Phrase("at {line}", line=line)
    told = joined(": ", (head, words))
    return told + Phrase(" ({text})", text=without_full_stop(text)) if text else told


def without_full_stop(text: str) -> str:
    """`rstrip` would lose a phrase, even one that has no full stop."""
    return text.rstrip(".") if text.endswith(".") else text


_LINE = re.compile(r"(?P<text>.*) from (?P<start>\d{4}-\d\d-\d\d) to (?P<end>\d{4}-\d\d-\d\d)")


def line_text(dossier: Dossier, line: int | None) -> str | None:
    lines = dossier.message.lines
    if not line or line > len(lines):
        return None
    # Every line of every INVOIC is recorded, so it is kept as short text and not as a phrase.
    if (found := _LINE.fullmatch(lines[line - 1])) is None:
        return lines[line - 1]
    start, end = map(date.fromisoformat, found.group("start", "end"))
    return Phrase("{text} from {start} to {end}", text=found["text"], start=start, end=end)


def refusal(dossier: Dossier) -> str:
    """The supplier's latest no."""
    answer = dossier.refusal
    assert answer is not None
    reasons = []
    for one in answer.reasons:
        parts = list(
            filter(None, (Phrase("line {line}", line=one.line) if one.line else "", line_text(dossier, one.line)))
        )
        reasons.append(reason(one.tree, one.code, one.text, joined(", ", parts)))
    if answer.verdict == "not_received":
        verb = Phrase("Counts as never received")
    else:
        verb = Phrase("Contested") if dossier.message.kind == "delivery_note" else Phrase("Rejected")
    return joined(". ", (verb, joined("; ", reasons) or Phrase("The supplier gives no reason")))
