"""Suppliers' answers in plain words. The record keeps only their codes."""

from netzbill.correspondence import Dossier, Kind

KINDS: dict[Kind, str] = {
    "price_sheet": "price sheet",
    "terms": "billing terms",
    "mscons_cancellation": "cancellation of figures",
    "earlier_figures": "year's earlier figures",
    "balanced_volume": "balanced volume",
    "delivery_note": "delivery note",
    "invoice": "document",
    "dispute": "COMDIS",
    "e_invoice": "e-invoice",
}
_OF_ACKNOWLEDGEMENTS = {
    "CONTRL": {
        "2": "The syntax version is not supported",
        "7": "The file's recipient is not the one that received it",
        "12": "A value is invalid",
        "13": "Something that is required is missing",
        "15": "Something is not supported at its place",
        "16": "There are too many parts",
        "21": "A character is invalid",
        "23": "The sender is unknown",
        "26": "The file was received before",
        "28": "References do not match",
        "29": "A count does not match what was received",
        "35": "A segment is repeated too often",
        "36": "A group is repeated too often",
        "39": "A value is too long",
    },
    "APERAK": {
        "Z10": "An id is unknown to the supplier",
        "Z29": "A required item is missing",
        "Z33": "A reference is unknown to the supplier",
        "Z35": "A value has the wrong format",
    },
}


def meaning(tree: str, code: str) -> str | None:
    from netzbill_market.checking import codes  # Only a rejection needs it.

    return _OF_ACKNOWLEDGEMENTS.get(tree, {}).get(code) or codes.meaning(tree, code)


def reason(tree: str, code: str, text: str = "", line: str = "") -> str:
    """`text` is the supplier's own, or the figures of the case."""
    words = (meaning(tree, code) or "netzbill has no wording for this code").rstrip(".")
    head = " ".join(filter(None, (tree, code, f"at {line}" if line else "")))
    return f"{head}: {words}" + (f" ({text.rstrip('.')})" if text else "")


def line_text(dossier: Dossier, line: int | None) -> str | None:
    lines = dossier.message.lines
    return lines[line - 1] if line and line <= len(lines) else None


def refusal(dossier: Dossier) -> str:
    """The supplier's latest no."""
    answer = dossier.refusal
    assert answer is not None
    reasons = []
    for one in answer.reasons:
        line = ", ".join(filter(None, (f"line {one.line}" if one.line else "", line_text(dossier, one.line))))
        reasons.append(reason(one.tree, one.code, one.text, line))
    if answer.verdict == "not_received":
        verb = "Counts as never received"
    else:
        verb = "Contested" if dossier.message.kind == "delivery_note" else "Rejected"
    return f"{verb}. {'; '.join(reasons) or 'The supplier gives no reason'}"
