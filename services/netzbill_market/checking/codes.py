"""The steps that reject, their codes, and what each code means in plain words. The trees are those of October 2026."""

from netzbill.phrases import Phrase

NETWORK, NETWORK_AGAIN, NOTE, CANCELLATION, SERVICE = "E_0406", "E_0407", "E_0456", "E_0459", "E_0503"
GAS_CANCELLATION, GAS_SERVICE = "E_3038", "E_1007"
HANDBOOK = "AHB"
"""Stands for a tree where there is none, and the INVOIC's handbook (Anwendungshandbuch) alone makes demands."""

_Table = list[tuple[dict[int, str], str]]

_NUMBER_USED = Phrase("The invoice number has been used before")
_NO_TAX_INVOICE = Phrase("The invoice lacks something that §14(4) UStG demands")
_DATED_AHEAD = Phrase("The invoice is dated later than it arrived")
_DUE_EARLY = Phrase("The invoice falls due within 10 working days of its arrival")
_DATED_EARLY = Phrase("The invoice is dated before its period has ended")
_NEVER_SUPPLIED = Phrase("The supplier did not supply the location on any day of the period")
_PARTLY_SUPPLIED = Phrase("The supplier supplied the location for only a part of the period")
_OTHER = Phrase("Another fault, which the answer's text names")

# JVR, MVR and 13I have a branch each, in which the same fault has another step and another code.
_NETWORK: _Table = [
    ({1: "A01"}, _NEVER_SUPPLIED),
    ({4: "A02"}, _PARTLY_SUPPLIED),
    ({7: "A03"}, Phrase("Someone other than the supplier pays for this location's network use")),
    ({10: "A04"}, Phrase("The location was in another operator's network throughout the period")),
    ({13: "A05"}, Phrase("The location was in another operator's network for a part of the period")),
    ({18: "AF3"}, Phrase("In the year of a change of operator, RFF+Z56 must name the former one")),
    ({19: "AF5"}, Phrase("In the year of a change of operator, the former one's prices must be billed")),
    ({20: "A07"}, _DATED_AHEAD),
    ({23: "A08"}, _DATED_EARLY),
    ({24: "AC7"}, Phrase("The instalment falls due less than 10 working days after its date")),
    ({25: "AC8"}, Phrase("The instalment must fall due after its period's end")),
    ({26: "A09"}, _NUMBER_USED),
    ({27: "A06"}, _NO_TAX_INVOICE),
    ({31: "A10"}, _DUE_EARLY),
    ({34: "A11"}, Phrase("The refund falls due more than 10 working days after its date")),
    ({40: "A79"}, Phrase("A special invoice (SOR) cannot be dated before 2023")),
    ({43: "A80"}, Phrase("A special invoice has already corrected that invoice for the same reason")),
    ({46: "A95"}, Phrase("The supplier finds fault with the special invoice")),
    ({49: "A12", 54: "AE1", 210: "A27"}, Phrase("Days of the period are already on an invoice that stands")),
    ({55: "A13"}, Phrase("The supplier has no delivery note for this invoice")),
    ({58: "A14"}, Phrase("The delivery note that the invoice cites is cancelled")),
    ({62: "AE0"}, Phrase("The invoice came while the supplier still had time to answer the delivery note")),
    ({64: "A15"}, Phrase("The supplier contested the delivery note, and the objection stands")),
    ({67: "A16"}, Phrase("The delivery note does not cover the whole period")),
    ({70: "A17"}, Phrase("The invoice's type does not suit the location's price system")),
    ({76: "AF4", 77: "A18"}, Phrase("The supplier has no network price sheet for the whole period")),
    ({80: "A19"}, Phrase("This type of invoice is not admitted")),
    ({82: "A90"}, Phrase("Another fault in the invoice's head")),
    ({115: "A20"}, Phrase("The line must be split at the start of 2023")),
    ({120: "A22"}, Phrase("From 2023 the line needs an article id in place of an article number")),
    ({125: "A23"}, Phrase("The line's figures do not give its amount")),
    ({130: "A24"}, Phrase("The line has the wrong VAT rate")),
    ({135: "A25"}, Phrase("The line ends after the invoice's period")),
    ({200: "A26"}, Phrase("The instalment's amount is implausible")),
    ({205: "A81", 300: "A83"}, Phrase("The line starts before the invoice's period")),
    ({215: "A82"}, Phrase("The instalment shares more than 10 days with an earlier one")),
    ({220: "A28"}, Phrase("The line lacks the article number of an instalment")),
    ({225: "A99", 395: "A99", 595: "A99", 795: "A99"}, Phrase("Another fault in the line")),
    (
        {305: "A84", 405: "A46", 607: "A77"},
        Phrase("The billing terms do not announce this article for all of the line's days"),
    ),
    ({315: "A85", 415: "A43", 615: "A53"}, Phrase("In the supplier's view, the article does not suit the location")),
    (
        {320: "A31", 420: "A42", 620: "A54"},
        Phrase("The article is not admitted in this type of invoice or on these days"),
    ),
    ({325: "A32", 425: "A44", 625: "A55"}, Phrase("The line's discount or surcharge is not that of the billing terms")),
    (
        {328: "AE2", 473: "AE3", 653: "AE4", 790: "AE5"},
        Phrase("The tiers together differ from the delivery note's energy"),
    ),
    ({330: "A33", 475: "A45", 660: "A56"}, Phrase("The billed energy is not in the delivery note, in amount and days")),
    ({335: "A34"}, Phrase("The supplier is still asking the metering operator for the energy")),
    (
        {340: "A39", 485: "AA2", 670: "AB2"},
        Phrase("The supplier is still asking the metering operator for sound values"),
    ),
    ({350: "A35", 500: "A47", 685: "A58"}, Phrase("The price is not that of the price sheet")),
    ({360: "A36", 510: "A48", 695: "A59"}, Phrase("The price is not that of the billing terms")),
    ({365: "A37", 515: "A60", 700: "AC2"}, Phrase("No price sheet, billing terms or law gives the article a price")),
    ({370: "A38", 525: "A50", 710: "A61"}, Phrase("The price is not the legal rate")),
    (
        {410: "AC9", 610: "AD1"},
        Phrase("A special contract's concession fee is billed, but the billing terms have no such fee"),
    ),
    (
        {440: "A87", 640: "AA9"},
        Phrase("The article's lines and take-backs do not leave one unbroken span at one price"),
    ),
    ({445: "A88", 645: "AB1"}, Phrase("What the article's lines and take-backs leave starts before 2023")),
    ({460: "A89"}, Phrase("Earlier months are billed anew without a take-back of the same months")),
    ({465: "AA1"}, Phrase("The take-back is not all that the earlier months billed")),
    ({490: "AA3", 675: "AB3"}, Phrase("The year's energy and peaks from before the supplier change were not sent")),
    ({494: "AA8", 677: "AC6"}, Phrase("The billed peak is not that of the delivery note")),
    ({530: "A51", 715: "A62"}, Phrase("The article is billed for days that a meter reading's invoice has settled")),
    ({535: "AA4", 720: "AB4"}, Phrase("The article is billed across a change of connection user")),
    (
        {555: "AA6", 772: "AB8", 780: "AD6"},
        Phrase("An earlier month billed the article for these days, with no take-back"),
    ),
    ({561: "AD0", 787: "AD8"}, Phrase("Both a tariff customer's and a special contract's concession fee are billed")),
    ({565: "AA7"}, Phrase("The tariff customer's concession fee of the earlier months is not all taken back")),
    ({740: "AB5"}, Phrase("The use-hours reach 2,500, but the article is that of the band below")),
    ({760: "AB7"}, Phrase("The use-hours stay below 2,500, but the article is that of the band above")),
    ({765: "A63"}, Phrase("The other band's take-back is not all that the earlier months billed")),
    ({783: "AD5"}, Phrase("The concession fee's take-back is not all that the earlier months billed")),
    ({785: "AD3"}, Phrase("The year's concession fee is of the wrong class")),
    ({786: "AD7"}, Phrase("A special contract's concession fee stands beside another one, with no take-back")),
    ({793: "AD4"}, Phrase("The concession fee's energy is implausible beside the delivery note")),
    ({794: "AD9"}, Phrase("The concession fees' energy, less take-backs, differs from the delivery note")),
    ({805: "A78"}, Phrase("An article that the billing terms announce is not billed")),
    ({810: "AD2"}, Phrase("Module 1 is not capped at exactly the network charge")),
    ({815: "A66"}, Phrase("A VAT rate's net sum is not the sum of its lines")),
    ({817: "AC3", 820: "A67"}, Phrase("A VAT rate's prepaid amount is not what was paid at that rate")),
    ({818: "AC4", 825: "A68"}, Phrase("A VAT rate's prepaid tax is not the tax in what was paid")),
    ({830: "A69"}, Phrase("The VAT is not the rate times the sum of its lines")),
    ({900: "A70"}, Phrase("The gross amount is not net plus VAT")),
    ({905: "A71"}, Phrase("The amount due is not gross less prepayments and municipal discount")),
    ({910: "A72"}, Phrase("The municipal discount is not the sum of the lines' discounts")),
    ({922: "AC5", 925: "A74"}, Phrase("A paid instalment of the period is not set off")),
    ({927: "A73"}, Phrase("The amount that is set off is not what was paid")),
    ({930: "A76"}, Phrase("An instalment is set off that the supplier has not paid")),
    ({935: "A75"}, Phrase("An instalment is set off a second time")),
    ({940: "A96"}, Phrase("Another fault in the totals")),
]
_NOTE: _Table = [
    ({1: "A01"}, Phrase("A generating location gets no delivery note")),
    ({2: "A02"}, Phrase("The note's period has not ended")),
    ({3: "A03"}, Phrase("The note's type does not suit the location's price system")),
    ({5: "A04"}, Phrase("The note shares days with one that is not cancelled")),
    ({7: "A06"}, Phrase("The energy of an unmetered location does not follow from its yearly forecast")),
    ({8: "A07"}, Phrase("The supplier is still asking the metering operator for the energy")),
    ({9: "A08"}, Phrase("The supplier has several amounts for the same register and days")),
    ({12: "A09", 15: "A11", 18: "A13"}, Phrase("The note's figures are not those agreed by contract")),
    ({13: "A10"}, Phrase("The energy is not that which the metering operator sent")),
    ({16: "A12"}, Phrase("The supplier lacks the load profile, or the year's figures from before its supply began")),
    ({20: "A14", 21: "A15"}, Phrase("The peak is not the one that the supplier knows")),
    ({22: "A16"}, Phrase("The energy is not the sum of the load profile")),
]
_CANCELLATION: _Table = [
    ({10: "A01"}, Phrase("The supplier does not know the invoice that is cancelled")),
    ({15: "A06"}, _NUMBER_USED),
    ({17: "A07"}, _NO_TAX_INVOICE),
    ({20: "A02"}, Phrase("That invoice is already cancelled")),
    ({30: "A03"}, Phrase("The cancellation is of another type than its invoice")),
    ({40: "A04"}, Phrase("The cancellation names other days than its invoice")),
    ({50: "A05"}, Phrase("An amount is not the invoice's with the opposite sign")),
    ({54: "A08"}, Phrase("The instalment is set off in an invoice that stands, which must be cancelled first")),
    ({60: "A99"}, _OTHER),
]
_SERVICE: _Table = [
    ({2: "A01"}, _NO_TAX_INVOICE),
    ({3: "A02"}, _DATED_AHEAD),
    ({4: "A03"}, _NUMBER_USED),
    ({5: "A04"}, Phrase("The invoice's figures do not add up")),
    ({7: "A05"}, _DUE_EARLY),
    ({10: "A07"}, Phrase("A line has the wrong VAT rate")),
    ({12: "A08", 27: "A18"}, Phrase("The supplier has no price sheet for disconnections and late payment on that day")),
    ({13: "A09"}, Phrase("The supplier does not know the order to disconnect")),
    ({15: "A10"}, Phrase("The order is already on an invoice that stands")),
    ({17: "A11"}, Phrase("The order was called off, but another article is billed")),
    ({18: "A12", 24: "A15", 26: "A17", 32: "A22", 43: "A31"}, Phrase("The price sheet has another price, or none")),
    ({22: "A13", 23: "A14"}, Phrase("A disconnection must be billed together with exactly one reconnection")),
    ({25: "A16"}, Phrase("The disconnection failed, but another article is billed")),
    ({28: "A19"}, Phrase("The supplier does not know the invoice that is said to be overdue")),
    ({29: "A20"}, Phrase("The article is none for costs of late payment")),
    ({30: "A21"}, Phrase("The supplier was not late")),
    ({33: "A23"}, Phrase("The costs of late payment exceed what the law allows")),
    ({34: "A24"}, Phrase("The supplier has not agreed to be billed for reactive energy")),
    ({35: "A25"}, Phrase("The supplier has no price sheet for reactive energy on those days")),
    ({36: "A26"}, _NEVER_SUPPLIED),
    ({37: "A32"}, _PARTLY_SUPPLIED),
    ({38: "A33"}, _DATED_EARLY),
    ({39: "A27"}, Phrase("Reactive energy is already billed for days of the period")),
    ({40: "A28"}, Phrase("The supplier lacks the metering operator's values")),
    ({41: "A29"}, Phrase("The reactive energy is not the amount that the contract gives")),
    ({42: "A30"}, Phrase("The article is none for reactive energy")),
    ({44: "A99"}, _OTHER),
]
_LAST_GAS_SERVICE_STEP, _OTHER_SERVICE_STEP = 33, 44


def step_in(tree: str, step: int) -> int:
    """The tree for gas services asks the questions of that for electricity, but counts in tens."""
    return step * 10 if tree == GAS_SERVICE else step


def _for_gas(steps: dict[int, str]) -> dict[int, str]:
    """Gas has no reactive energy."""
    kept = (step for step in steps if step <= _LAST_GAS_SERVICE_STEP or step == _OTHER_SERVICE_STEP)
    return {step_in(GAS_SERVICE, step): steps[step] for step in kept}


_TREES: dict[str, _Table] = {
    NETWORK: _NETWORK,
    NETWORK_AGAIN: [
        ({0: "AC1"}, Phrase("The operator's reply has not met all of the supplier's objections")),
        *_NETWORK,
    ],
    NOTE: _NOTE,
    CANCELLATION: _CANCELLATION,
    SERVICE: _SERVICE,
    GAS_CANCELLATION: _CANCELLATION,
    GAS_SERVICE: [(_for_gas(steps), words) for steps, words in _SERVICE],
}

CODES = {(tree, step): code for tree, table in _TREES.items() for steps, _ in table for step, code in steps.items()}
_MEANINGS = {(tree, code): words for tree, table in _TREES.items() for steps, words in table for code in steps.values()}
_MEANINGS[NOTE, "A05"] = Phrase("The supplier agrees")


def meaning(tree: str, code: str) -> str | None:
    """A sentence without its full stop. None for a tree or code that is not known."""
    return _MEANINGS.get((tree, code))
