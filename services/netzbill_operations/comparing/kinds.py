"""Which kind of charge another system's line is, by its article or its words."""

import re
from typing import get_args

from netzbill import articles
from netzbill.lines import Kind
from netzbill.text import folded
from netzbill_operations.comparing.billed import IMBALANCE, INSTALMENT, LEVIES, NETWORK, OTHER, SERVICE, TOTAL

NO_CHARGE = "no_charge"
"""VAT, and sums of other lines."""

_OWN = (*get_args(Kind), INSTALMENT, IMBALANCE, LEVIES, NETWORK, TOTAL, OTHER)
# The first that fits counts: a "Konzessionsabgabe auf Wirkarbeit" is no energy price.
_ARTICLE_IDS = {
    "reduction": r"1-01-9|1-01-6-005|1-02-0-015|1-03-[89]",
    "capacity": r"1-01-\d-00[13]|1-03-\d-00[1-4]",
    "base": r"1-02-0-0(01|08|09|10|14)|1-07-3",
    "energy": r"1-0[123]-",
    "reserve": r"1-05-",
    "metering": r"1-06-",
    "concession": r"1-08-",
    "levy_kwkg": r"1-10-1-",
    "levy_offshore": r"1-10-2-",
    "levy_ablav": r"1-10-3-",
    "levy_19": r"1-10-4-",
    SERVICE: r"2-0[12]-",
    "reactive": r"3-01-",
}
_WORDS = {
    TOTAL: r"^(summe|gesamt|netto|summenetto|nettosumme|nettobetrag|gesamtnetto|rechnungsbetragnetto)$",
    NO_CHARGE: r"^(umsatzsteuer|mehrwertsteuer|ust|mwst|vat|\d+(ust|mwst|umsatzsteuer)|(zwischen)?summe|brutto)",
    INSTALMENT: "abschlag|abschlaeg|instal+ment",
    IMBALANCE: "mehrmenge|mindermenge",
    "concession": r"konzession|concession|^ka$",
    "levy_kwkg": "kwk|kraftwaerme",
    "levy_offshore": "offshore|17f",
    "levy_ablav": "ablav|abschaltbar",
    "levy_19": "19.*(umlage|levy)|umlage.*19|stromnevumlage|besonderenetznutzung|^(par(agraph)?)?19(stromnev)?$",
    LEVIES: "^umlagen?$",
    "reactive": "blind|reactive",
    "reserve": "reserve",
    "reduction": "rabatt|nachlass|reduzierung|reduction",
    SERVICE: "sperr|unterbrechung|wiederherstellung|mahn|verzug",
    "metering": "messstelle|messung|messpreis|messentgelt|messdienst|ablesung|^msb|^abrechnung$",
    "base": "grundpreis|baseprice|singulaer",
    "capacity": "leistungspreis|leistungsentgelt|sockel.*leistung|^(jahres|monats|wirk)?leistung|capacity",
    "energy": "arbeit|energy",
    NETWORK: "^netz(nutzungs?)?(entgelte?)?$",
}


def of_article(article: str) -> str | None:
    if article == articles.INSTALMENT:
        return INSTALMENT
    if article in (articles.SURPLUS, articles.SHORTFALL):
        return IMBALANCE
    by_id = (kind for kind, pattern in _ARTICLE_IDS.items() if re.match(pattern, article))
    return articles.kind_of_number(article) or next(by_id, None)


def _of_words(text: str) -> str | None:
    if text.lower() in _OWN:
        return text.lower()
    return next((kind for kind, pattern in _WORDS.items() if re.search(pattern, folded(text))), None)


def of_line(*cells: str) -> str:
    """By the first cell that tells. A line that has none of them is an invoice's total."""
    if not any(cells):
        return TOTAL
    return next((kind for cell in cells if (kind := of_article(cell) or _of_words(cell))), OTHER)
