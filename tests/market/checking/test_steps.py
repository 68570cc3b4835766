"""For each step that the check decides, files that fail it. Steps and codes are taken from the published trees."""

from dataclasses import replace

import pytest

from netzbill_market.checking import codes, folder
from tests.support import market_cases as c
from tests.support import market_files as f
from tests.support.market_cases import (
    BEFORE_DECEMBER,
    BEFORE_FEBRUARY,
    BEFORE_READING,
    DEC,
    DECEMBER,
    DISCONNECTION,
    FEB,
    FEBRUARY,
    HALF_YEAR,
    HOUSEHOLD,
    HOUSEHOLD_TERMS,
    INSTALMENT,
    LATE,
    REACTIVE,
    READING,
    READING_NOTE,
    SETTLING,
    SHEET,
)
from tests.support.market_files import Line, pieces, quantities, terms

PAID = [INSTALMENT, f.paid("N1", "2026-04-01")]
SINGULAR_TERM = (c.SINGULAR, "QTY+Z33:1'CCI+Z44++ZD8:::3'")
DISCOUNTED = "QTY+Z16:10:P1'QTY+Z37:0:P1'"
UNPRICED = SHEET.sub("LIN+2++1-02-0-002", "LIN+2++1-02-0-003").sub("LIN+6++1-01-7-002", "LIN+6++1-01-6-002")
TWO_ZONES = [f"{c.ZONED}-1", f"{c.ZONED}-2"]


def reading(invoice=READING, sheet=SHEET, terms=HOUSEHOLD_TERMS, note=READING_NOTE, more=()):
    return [sheet, terms, note, *more, invoice]


def february(invoice=FEBRUARY, sheet=SHEET, terms=c.WORKSHOP_TERMS, note=c.FEBRUARY_NOTE, earlier=c.JANUARY):
    return [sheet, terms, c.JANUARY_NOTE, earlier, note, invoice]


def december(invoice=DECEMBER, sheet=SHEET, terms=c.WORKSHOP_TERMS, note=c.DECEMBER_NOTE, earlier=c.NOVEMBER):
    return [sheet, c.ZONE_SHEET, terms, earlier, note, invoice]


def announcing(*articles):
    return terms("2022-01-01", articles)


def acknowledged_on(day, invoice):
    return [f.aperak(invoice.file, invoice.number, day, 312), replace(invoice.file, on=day)]


def taken_over(on):
    """The former operator's terms, and this one's from a day on."""
    return [HOUSEHOLD_TERMS.sent_by(f.FORMER_OPERATOR), terms(on, HOUSEHOLD, on="2024-01-02")]


def moved(invoice, span, **changes):
    return invoice.but(period=span, lines=tuple(line.but(span=span) for line in invoice.lines), **changes)


def with_fees(*fees):
    """December without its concession lines 3 and 7, and these as lines 7 and following."""
    return DECEMBER.without_line(7).without_line(3).plus(*fees)


def module_1(price="-0.33", **changes):
    invoice = READING.plus(pieces(c.MODULE_1, price, HALF_YEAR).but(**changes))
    return reading(invoice, SHEET.sub("CAL:-0.33", f"CAL:{price}"), announcing(*HOUSEHOLD, c.MODULE_1))


OLD = moved(READING, "2022-01-01..2022-06-30")
OLD_INSTALMENT = moved(INSTALMENT, "2022-03-01..2022-03-31", on="2022-03-02")
OLD_UNSETTLED = [SHEET, OLD_INSTALMENT, f.paid("N1", "2022-04-01"), OLD]
ACROSS_2023 = READING.with_line(2, span="2022-12-01..2026-06-30")
SPECIAL_INVOICE = READING.but(number="S2", type="SOR", on="2026-07-06", head="GEI+Z01+Z09'RFF+OI:N9'")
DISCOUNT = READING.with_line(2, discount=10)
DISCOUNT_TERMS = announcing(c.BASE, (c.ENERGY, DISCOUNTED), *HOUSEHOLD[2:])
JANUARY_READING = moved(READING, c.JAN, number="N0", on="2026-02-04")
SINCE_2022 = pieces(c.METER, "0.03", "2022-12-01..2026-02-28")
HIGH_NOVEMBER = c.NOVEMBER.but(lines=c.to_date(c.TO_NOV, 20_000, high=True))
SPECIAL_NOVEMBER = c.NOVEMBER.but(lines=c.to_date(c.TO_NOV, 20_000, concession=c.SPECIAL))
BOTH_TIMES = announcing(*c.WORKSHOP, c.OFF_PEAK)
NEW_SUPPLIER = terms("2026-02-01", c.WORKSHOP)
TOLD = quantities("V1", "Z27", "2026-02-01", [(c.JAN, 2000)], [("2026-01", 50)])

# Step, code, line, and the files, of which the last is judged.
NETWORK = [
    (1, "A01", None, reading(terms=terms("2026-07-01", HOUSEHOLD))),
    (4, "A02", None, reading(terms=terms("2026-01-01", HOUSEHOLD, until="2026-06-30"))),
    (7, "A03", None, reading(terms=HOUSEHOLD_TERMS.sub("Z73:::Z11", "Z73:::Z10"))),
    (10, "A04", None, [*taken_over("2026-07-01"), READING]),
    (13, "A05", None, [*taken_over("2026-04-01"), READING]),
    (18, "AF3", None, [*taken_over("2026-04-01"), moved(READING, "2026-04-01..2026-06-30")]),
    (
        19,
        "AF5",
        2,
        [
            *taken_over("2025-04-01"),
            SHEET.sub("CAL:0.07", "CAL:0.08").sent_by(f.FORMER_OPERATOR),
            moved(READING, "2025-04-01..2025-06-30"),
        ],
    ),
    (20, "A07", None, acknowledged_on("2026-07-05", READING)),
    (23, "A08", None, [READING.but(on="2026-06-30")]),
    (24, "AC7", None, [INSTALMENT.but(on="2026-03-27", due="2026-04-13")]),  # with Easter, the 9th working day
    (25, "AC8", None, [INSTALMENT.but(due="2026-04-01")]),
    (26, "A09", None, reading(more=[INSTALMENT.but(number="N9")])),
    (27, "A06", None, reading(READING.sub("RFF+VA:DE123456789'", ""))),
    (31, "A10", None, reading(READING.but(due="2026-07-20"))),
    (34, "A11", None, reading(READING.but(set_offs=(INSTALMENT.with_line(1, price="900"),)))),
    (40, "A79", None, [SPECIAL_INVOICE.but(on="2022-12-31")]),
    (43, "A80", None, [SPECIAL_INVOICE.but(number="S1"), SPECIAL_INVOICE]),
    (46, "A95", 2, [SPECIAL_INVOICE.sub("MOA+203:105.00", "MOA+203:105.01")]),
    (49, "A12", None, reading(more=[JANUARY_READING])),
    (54, "AE1", None, [DECEMBER, DECEMBER.but(number="N3", type="13R")]),
    (55, "A13", None, reading(READING.but(cites="L7"))),
    (58, "A14", None, reading(more=[f.withdrawal("L1", "2026-07-02")])),
    (62, "AE0", None, reading(READING.but(on="2026-07-03"))),
    (64, "A15", None, reading(more=[f.note_answer("L1", "2026-07-03", "Z31")])),
    (67, "A16", None, reading(note=quantities("L1", "Z41", "2026-07-01", [("2026-01-02..2026-06-30", 1500)]))),
    (70, "A17", None, february(FEBRUARY.but(type="ABR"))),
    (76, "AF4", None, [f.sheet("Z64", "2026-03-02", c.PRICES), INSTALMENT]),
    (77, "A18", None, reading(sheet=f.sheet("Z64", "2026-01-02", c.PRICES))),
    (77, "A18", None, reading(READING.sub(f"RFF+Z56:{f.OPERATOR}'", ""))),
    (77, "A18", None, reading(sheet=SHEET.sub(f"Z56:{f.OPERATOR}", f"Z56:{f.FORMER_OPERATOR}"))),
    (80, "A19", None, december(DECEMBER.but(type="13R"))),
    (82, "A90", None, [READING.but(location="53000000018")]),
    (115, "A20", 2, reading(ACROSS_2023)),
    (120, "A22", 2, reading(ACROSS_2023.with_line(2, article="9990001000269"))),
    (125, "A23", 4, reading(READING.sub("MOA+203:19.80", "MOA+203:19.81"))),
    (125, "A23", 6, reading(READING.sub("MOA+203:23.39", "MOA+203:23.38"))),  # 23.385 goes up
    (125, "A23", 1, reading(READING.sub("181:DAY", "182:DAY").sub("MOA+203:36.20", "MOA+203:36.40"))),
    (125, "A23", 2, reading(DISCOUNT.sub("MOA+Z01:10.50", "MOA+Z01:10.51"), terms=DISCOUNT_TERMS)),
    (125, "A23", 2, reading(READING.with_line(2, adjusted="-21.01", adjustment="ALC+A+:Z04'PCD+3:20'"))),
    (125, "A23", 2, reading(READING.sub("MOA+203:105.00'", "MOA+203:106.00'MOA+131:1'"))),
    (130, "A24", 1, reading(READING.but(percent=16))),
    (135, "A25", 1, reading(READING.with_line(1, span="2026-01-01..2026-07-01"))),
    (205, "A81", 1, [INSTALMENT.with_line(1, span="2026-02-28..2026-03-31")]),
    (210, "A27", 1, reading(INSTALMENT.but(on="2026-07-07", due="2026-07-22"), more=[READING])),
    (215, "A82", 1, [INSTALMENT, moved(INSTALMENT, "2026-03-21..2026-04-20", number="N2", due="2026-04-22")]),
    (220, "A28", 1, [INSTALMENT.with_line(1, article="9990001000269")]),
    (225, "A99", 1, [INSTALMENT.with_line(1, price="45.0000001")]),
    (300, "A83", 1, reading(READING.with_line(1, span="2025-12-31..2026-06-30"))),
    (305, "A84", 4, reading(READING.with_line(4, article="1-08-4-002", price="0.0159"))),
    (320, "A31", 5, reading(READING.with_line(5, article="1-10-1-002"))),
    (325, "A32", 2, reading(terms=DISCOUNT_TERMS)),
    (325, "A32", 2, reading(READING.with_line(2, adjusted="-21.00", adjustment="ALC+A+:Z04'PCD+3:20'"))),
    (328, "AE2", 7, reading(READING.plus(Line(c.BEYOND_GWH, 1, "0.0005", HALF_YEAR)))),
    (330, "A33", 2, reading(READING.with_line(2, quantity="1500.001"))),
    (330, "A33", 2, reading(READING.with_line(2, span="2026-01-02..2026-06-30"))),
    (350, "A35", 1, reading(READING.with_line(1, price="0.20000000001"))),
    (350, "A35", 2, reading(more=[f.sheet("Z64", "2026-06-30", c.PRICES | {c.ENERGY: "0.08"})])),
    (360, "A36", 7, reading(READING.plus(pieces(c.SINGULAR, "4", HALF_YEAR)), terms=announcing(SINGULAR_TERM))),
    (365, "A37", 2, reading(sheet=UNPRICED)),
    (370, "A38", 5, reading(READING.with_line(5, price="0.00277"))),
    (370, "A38", 4, reading(READING.with_line(4, price="0.012"))),
    (395, "A99", 3, reading(READING.with_line(3, quantity=2))),
    (405, "A46", 6, february(terms=announcing("1-01-6", *c.WORKSHOP[1:]))),
    (410, "AC9", 3, february(c.FEBRUARY_SWITCHED, terms=announcing("1-01-7", "1-10-4"))),
    (420, "A42", 9, february(FEBRUARY.plus(f.power("1-03-7-004", 50, "1", FEB)), terms=announcing("1-03-7"))),
    (425, "A44", 1, february(FEBRUARY.with_line(1, discount=10))),
    (440, "A87", 6, february(FEBRUARY.with_line(6, price="0.061"))),
    (440, "A87", 6, february(FEBRUARY.with_line(6, span="2026-01-02..2026-01-31"))),
    (445, "A88", 9, [FEBRUARY.plus(SINCE_2022)]),
    (460, "A89", 9, february(FEBRUARY.with_line(4, quantity=4000).plus(Line(c.BEYOND_GWH, 1000, "0.0005", c.TO_FEB)))),
    (460, "A89", 2, february(c.FEBRUARY_SWITCHED.with_line(6, span="2026-01-02..2026-01-31"))),
    (465, "AA1", 2, february(c.FEBRUARY_SWITCHED.with_line(6, quantity=-1999))),
    (473, "AE3", 9, february(FEBRUARY.plus(Line(c.BEYOND_GWH, 1, "0.0005", FEB)))),
    (475, "A45", 6, february(FEBRUARY.with_line(2, quantity=5001))),
    (490, "AA3", 6, [SHEET, NEW_SUPPLIER, c.FEBRUARY_NOTE, FEBRUARY]),
    (494, "AA8", 1, february(FEBRUARY.with_line(1, quantity=51))),
    (500, "A47", 5, february(FEBRUARY.with_line(5, price="0.051"))),
    (510, "A48", 9, february(FEBRUARY.plus(pieces(c.SINGULAR, "4", FEB)), terms=announcing(SINGULAR_TERM))),
    (515, "A60", 6, february(sheet=UNPRICED)),
    (525, "A50", 8, february(FEBRUARY.with_line(4, price="0.01558").with_line(8, price="0.01558"))),
    (530, "A51", 2, [JANUARY_READING, *february(c.FEBRUARY_SWITCHED)]),
    (555, "AA6", 6, february(FEBRUARY.with_line(6, span="2026-01-01..2026-01-31"), earlier=moved(c.JANUARY, c.TO_FEB))),
    (561, "AD0", 9, february(FEBRUARY.plus(Line(c.SPECIAL, 3000, "0.0011", FEB)))),
    (565, "AA7", 3, february(c.FEBRUARY_SWITCHED, earlier=c.JANUARY.plus(Line(c.OFF_PEAK, 5, "0.0061", c.JAN)))),
    (595, "A99", 1, february(FEBRUARY.sub("::::DAY", "::::ANN"))),
    (607, "A77", 6, december(terms=announcing("1-01-6", *c.WORKSHOP[1:]))),
    (610, "AD1", 3, december(c.december(25_000, concession=c.SPECIAL), terms=announcing("1-01-7", "1-10-4"))),
    (620, "A54", 9, december(DECEMBER.plus(pieces(c.BASE, "0.2", DEC)), terms=announcing(c.BASE))),
    (625, "A55", 1, december(terms=announcing(("1-01-7", "QTY+Z16:0:P1'QTY+Z35:5:P1'")))),
    (640, "AA9", 6, december(DECEMBER.with_line(6, span="2026-02-01..2026-11-30"))),
    (645, "AB1", 9, [DECEMBER.plus(SINCE_2022)]),
    (653, "AE4", 9, december(DECEMBER.plus(Line(c.BEYOND_GWH, 1, "0.0005", DEC)))),
    (660, "A56", 6, december(DECEMBER.with_line(2, quantity=25_001))),
    (675, "AB3", 6, [SHEET, terms("2026-12-01", c.WORKSHOP), c.DECEMBER_NOTE, DECEMBER]),
    (677, "AC6", 1, december(DECEMBER.with_line(1, quantity=0))),
    (685, "A58", 1, december(DECEMBER.with_line(1, price="0.051"))),
    (695, "A59", 9, december(DECEMBER.plus(pieces(c.SINGULAR, "4", DEC)), terms=announcing(SINGULAR_TERM))),
    (700, "AC2", 6, december(sheet=UNPRICED)),
    (710, "A61", 7, december(DECEMBER.with_line(3, price="0.0159").with_line(7, price="0.0159"))),
    (715, "A62", 2, [JANUARY_READING, *december(c.december(125_000, high=True), note=c.december_note(125_000))]),
    (740, "AB5", 6, december(c.december(125_000), note=c.december_note(125_000))),
    (760, "AB7", 2, december(c.december(124_900, high=True), note=c.december_note(124_900))),
    (765, "A63", 6, december(c.december(25_000, HIGH_NOVEMBER), earlier=HIGH_NOVEMBER.with_line(2, quantity=20_001))),
    (772, "AB8", 4, december(DECEMBER.without_line(8))),
    (780, "AD6", 3, december(DECEMBER.without_line(7))),
    (783, "AD5", 7, december(c.december(25_000, SPECIAL_NOVEMBER), earlier=SPECIAL_NOVEMBER.with_line(3, quantity=1))),
    (785, "AD3", 3, december(c.december(30_000, concession=c.SPECIAL), note=c.december_note(30_000))),
    (786, "AD7", 9, december(DECEMBER.plus(Line(c.SPECIAL, 5000, "0.0011", DEC)))),
    (787, "AD8", 7, december(DECEMBER.plus(Line(c.SPECIAL, 5000, "0.0011", DEC)))),
    (790, "AE5", 8, december(with_fees(Line(TWO_ZONES[0], 9, "0.013", DEC), Line(TWO_ZONES[1], 9, "0.001", DEC)))),
    (793, "AD4", 9, december(DECEMBER.plus(Line(c.OFF_PEAK, 5001, "0.0061", DEC)), terms=BOTH_TIMES)),
    (794, "AD9", 9, december(DECEMBER.plus(Line(c.OFF_PEAK, 5000, "0.0061", DEC)), terms=BOTH_TIMES)),
    (795, "A99", 2, december(DECEMBER.with_line(2, unit="H87"))),
    (805, "A78", None, reading(READING.without_line(3))),
    (805, "A78", None, reading(terms=announcing(*HOUSEHOLD, c.OFF_PEAK))),
    # Base and energy price are 141.20 €, and 181 days at 0.80 € are 144.80 €.
    (810, "AD2", None, module_1("-0.8")),
    (810, "AD2", None, module_1("-0.8", adjusted="3.61", adjustment="ALC+C+:Z05'")),
    (815, "A66", None, reading(READING.sub("MOA+125:196.51", "MOA+125:196.52"))),
    (817, "AC3", None, OLD_UNSETTLED),
    (818, "AC4", None, OLD_UNSETTLED),
    (820, "A67", None, reading(SETTLING.sub("S'MOA+113:53.55", "S'MOA+113:53.56"), more=PAID)),
    (825, "A68", None, reading(SETTLING.sub("MOA+115:8.55", "MOA+115:8.56"), more=PAID)),
    (830, "A69", None, reading(READING.sub("MOA+161:37.34", "MOA+161:37.33"))),
    (900, "A70", None, reading(READING.sub("MOA+77:233.85", "MOA+77:233.84"))),
    (905, "A71", None, reading(READING.sub("MOA+9:233.85", "MOA+9:233.84"))),
    (910, "A72", None, reading(DISCOUNT.sub("MOA+Z01:10.50'MOA+9", "MOA+Z01:10.49'MOA+9"), terms=DISCOUNT_TERMS)),
    (922, "AC5", None, OLD_UNSETTLED),
    (925, "A74", None, reading(more=PAID)),
    (927, "A73", None, reading(SETTLING.sub("MOA+113:53.55'RFF", "MOA+113:53.54'RFF"), more=PAID)),
    (930, "A76", None, reading(SETTLING, more=[INSTALMENT, f.rejected("N1", "2026-04-01")])),
    (930, "A76", None, reading(SETTLING, more=[INSTALMENT, f.paid("N0", "2026-04-01")])),
    (930, "A76", None, reading(SETTLING, more=[INSTALMENT, INSTALMENT.cancellation("N2", "2026-05-04")])),
    (930, "A76", None, reading(SETTLING)),
    (935, "A75", None, reading(SETTLING, more=[*PAID, moved(SETTLING, "2025-01-01..2025-12-31", number="N8")])),
    (935, "A75", None, reading(SETTLING.but(set_offs=(INSTALMENT, INSTALMENT)), more=PAID)),
    (940, "A96", None, reading(READING.sub("MOA+125", "MOA+113:1'MOA+125"))),
]

NOTE = [
    (1, "A01", None, [READING_NOTE.sub("1.9.0", "2.9.0")]),
    (2, "A02", None, [quantities("L1", "Z41", "2026-06-30", [(HALF_YEAR, 1500)])]),
    (3, "A03", None, [c.WORKSHOP_TERMS, READING_NOTE]),
    (5, "A04", None, [READING_NOTE, quantities("L2", "Z41", "2026-08-03", [("2026-06-30..2026-07-31", 9)])]),
    (16, "A12", None, [NEW_SUPPLIER, c.FEBRUARY_NOTE]),
    (21, "A15", None, [NEW_SUPPLIER, TOLD.sub("Z31:50'", "Z31:49'"), c.FEBRUARY_NOTE]),
]

CANCELLING = READING.cancellation("N10", "2026-09-07")
CANCELLATION = [
    (10, "A01", None, [*BEFORE_READING, CANCELLING]),
    (15, "A06", None, [READING, CANCELLING.but(number="N9")]),
    (17, "A07", None, [READING, CANCELLING.sub("Alpha GmbH", "")]),
    (20, "A02", None, [READING, CANCELLING, CANCELLING.but(number="N11")]),
    (30, "A03", None, [READING, CANCELLING.but(type="ABR")]),
    (40, "A04", None, [READING, CANCELLING.but(period="2026-01-01..2026-06-29")]),
    (50, "A05", None, [READING, CANCELLING.sub("MOA+161:-37.34", "MOA+161:37.34")]),
    (50, "A05", None, [SETTLING, CANCELLING]),
    (54, "A08", None, [INSTALMENT, SETTLING, INSTALMENT.cancellation("N10", "2026-09-07")]),
    (60, "A99", None, [READING, CANCELLING.but(location="53000000025")]),
]


def only(article, price):
    return [c.SERVICE_SHEET, DISCONNECTION.but(lines=(c.service(article, price),))]


LATER_SHEET = f.sheet("Z54", "2026-10-01", c.SERVICE_PRICES)
OLD_REACTIVE = moved(REACTIVE, "2023-03-01..2023-03-31", location=f.LOCATION)
SERVICE = [
    (2, "A01", None, [DISCONNECTION.sub("RFF+VA:DE123456789'", "")]),
    (3, "A02", None, acknowledged_on("2026-09-06", DISCONNECTION)),
    (4, "A03", None, [INSTALMENT.but(number="N5"), DISCONNECTION]),
    (5, "A04", 1, [DISCONNECTION.sub("MOA+203:60.00", "MOA+203:60.01")]),
    (5, "A04", None, [DISCONNECTION.sub("MOA+9:130.90", "MOA+9:130.91")]),
    (7, "A05", None, [DISCONNECTION.but(due="2026-09-21")]),
    (10, "A07", 1, [DISCONNECTION.but(percent=7)]),
    (12, "A08", None, [LATER_SHEET, DISCONNECTION]),
    (13, "A09", None, [DISCONNECTION.but(cites="")]),
    (15, "A10", None, [DISCONNECTION.but(number="N4"), DISCONNECTION]),
    (18, "A12", 1, only("2-01-7-004", "11")),
    (22, "A13", None, only(c.DISCONNECTED, "60")),
    (22, "A13", None, only(c.RECONNECTED, "50")),
    (23, "A14", None, [DISCONNECTION.plus(c.service("2-01-7-006", "90"))]),
    (24, "A15", 2, [c.SERVICE_SHEET, DISCONNECTION.with_line(2, price="51")]),
    (26, "A17", 1, only("2-01-7-003", "31")),
    (27, "A18", None, [LATER_SHEET, LATE]),
    (28, "A19", None, [c.SERVICE_SHEET, LATE]),
    (29, "A20", 1, [LATE.with_line(1, article=c.DISCONNECTED)]),
    (30, "A21", None, [INSTALMENT.but(due="2026-09-07"), LATE]),
    (32, "A22", 1, [c.SERVICE_SHEET, LATE.with_line(1, price="3")]),
    (35, "A25", None, [c.REACTIVE_SHEET.sub("01'DTM+137", "01+++11'DTM+137"), REACTIVE]),
    (36, "A26", None, [terms("2023-04-01", c.WORKSHOP), OLD_REACTIVE]),
    (37, "A32", None, [terms("2023-03-02", c.WORKSHOP), OLD_REACTIVE]),
    (38, "A33", None, [REACTIVE.but(on="2026-03-31")]),
    (39, "A27", None, [REACTIVE.but(number="N4"), REACTIVE]),
    (42, "A30", 1, [REACTIVE.with_line(1, article=c.ENERGY)]),
    (43, "A31", 1, [c.REACTIVE_SHEET, REACTIVE.with_line(1, price="0.011")]),
    (44, "A99", None, [REACTIVE.but(location=f.LOCATION)]),
    (44, "A99", 1, [REACTIVE.with_line(1, quantity="400.5")]),
]

FAILING = {"E_0406": NETWORK, "E_0456": NOTE, "E_0459": CANCELLATION, "E_0503": SERVICE}
FAILING["E_3038"] = [(30, "A03", None, [c.GAS, c.GAS.cancellation("N10", "2026-09-07").but(type="ABR")])]
FAILING["E_1007"] = [(220, "A13", None, [DISCONNECTION.without_line(2).but(gas=True)])]

# These need what no message to a supplier tells.
NEVER_DECIDED = {
    "E_0406": {200, 315, 335, 340, 415, 485, 535, 615, 670, 720},
    "E_0456": {7, 8, 9, 12, 13, 15, 18, 20, 22},
    "E_0459": set(),
    "E_0503": {17, 25, 33, 34, 40, 41},
}


def verdict_on_last(tmp_path, files):
    last = f"{len(files) - 1:02}.txt"
    result = folder.check(f.write(tmp_path, files))
    assert result.problems == []
    (verdict,) = [verdict for verdict in result.verdicts if verdict.source.endswith(last)]
    return verdict


@pytest.mark.parametrize(
    ("tree", "step", "code", "line", "files"),
    [pytest.param(tree, *row, id=f"{tree}-{row[0]}") for tree, rows in FAILING.items() for row in rows],
)
def test_a_file_that_fails_a_step_is_rejected_with_its_code(tmp_path, tree, step, code, line, files):
    findings = verdict_on_last(tmp_path, files).findings
    assert (tree, step, code, line) in [(one.tree, one.step, one.code, one.line) for one in findings]


@pytest.mark.parametrize("tree", NEVER_DECIDED)
def test_each_step_that_rejects_has_a_failing_file_or_is_never_decided(tree):
    rejecting = {step for of_tree, step in codes.CODES if of_tree == tree}
    assert rejecting - {row[0] for row in FAILING[tree]} == NEVER_DECIDED[tree]


GAS_INSTALMENT = INSTALMENT.but(gas=True)
GAS_PAID = [GAS_INSTALMENT, f.paid("N1", "2026-04-01").for_gas()]


@pytest.mark.parametrize(
    ("words", "files"),
    [
        ("give 180.00 €, not 180.01 €", [c.GAS.sub("MOA+203:180.00", "MOA+203:180.01")]),
        ("235.74 € remain due", [c.GAS.sub("MOA+9:235.74", "MOA+9:235.75")]),
        ("the earliest day is 2026-07-20", [c.GAS.but(due="2026-07-17")]),
        ("N9 first came", [GAS_INSTALMENT.but(number="N9"), c.GAS]),
        ("is no article number", [c.GAS.with_line(2, article=c.ENERGY)]),
        ("the legal rate is 19 %", [c.GAS.but(percent=7)]),
        ("at 06:00", [c.GAS.but(gas=False).file.for_gas()]),
        ("it lacks N1", [*GAS_PAID, c.GAS]),
        ("the latest working day is 2026-09-21", [c.IMBALANCE.but(due="2026-09-22")]),
        ("does not cite the MSCONS", [c.IMBALANCE.but(cites="")]),
        ("B2 is no balanced volume", [c.BALANCED, c.IMBALANCE.but(cites="B2")]),
        ("DTM+Z11", [c.IMBALANCE.but(head="")]),
        ("more than 0 decimals", [c.IMBALANCE.with_line(1, quantity="100.5")]),
        ("needs the factor -1", [c.IMBALANCE.with_line(1, factor=1)]),
    ],
)
def test_gas_and_imbalances_are_held_to_their_handbook(tmp_path, words, files):
    verdict = verdict_on_last(tmp_path, files)
    assert [one for one in verdict.findings if words in one.text and (one.tree, one.step) == ("AHB", None)]
    assert "decision tree" in verdict.undecided[0].lacks


def test_gas_under_an_id_for_electricity_is_pointed_out(tmp_path):
    verdict = verdict_on_last(tmp_path, [c.GAS.sub(f"{f.GAS_SUPPLIER}::332", f"{f.SUPPLIER}::293")])
    assert verdict.findings == ()
    assert "list for electricity" in verdict.undecided[1].lacks


HT_NT_NOTE = quantities("L1", "Z41", "2026-07-01", [(HALF_YEAR, 1000, "1.9.1"), (HALF_YEAR, 500, "1.9.2")])
HT_NT = READING.with_line(4, quantity=1000).plus(Line(c.OFF_PEAK, 500, "0.0061", HALF_YEAR))
CAPPED_TIER = [Line(c.FIRST_GWH, 0, "0.01559", FEB), Line(c.BEYOND_GWH, 3000, "0.0005", FEB)]
METER_TO_DATE = [pieces(c.METER, "0.03", c.TO_FEB), pieces(c.METER, "0.03", c.JAN, -1)]
NO_ENERGY = c.building_on(c.JANUARY.but(lines=c.to_date(c.JAN, 0)), FEBRUARY, c.to_date(c.TO_FEB, 3000))
ZONES = with_fees(Line(TWO_ZONES[0], 4000, "0.013", DEC), Line(TWO_ZONES[1], 1000, "0.001", DEC))
REPLACEMENT = READING.but(number="N11", on="2026-09-07", due="2026-09-22")
NEW_NOTE = quantities("L2", "Z41", "2026-07-02", [(HALF_YEAR, 1500)])
SOUND = {
    "a reading": reading(),
    "an instalment": [SHEET, HOUSEHOLD_TERMS, INSTALMENT],
    "an instalment due on the tenth working day": [INSTALMENT.but(on="2026-03-27", due="2026-04-15")],
    "instalments that share ten days": [
        INSTALMENT,
        moved(INSTALMENT, "2026-03-22..2026-04-20", number="N2", due="2026-04-22"),
    ],
    "a paid instalment set off": reading(SETTLING, more=PAID),
    "an unpaid instalment left out": reading(more=[INSTALMENT, f.rejected("N1", "2026-04-01")]),
    "an instalment paid on second thoughts": reading(SETTLING, more=[f.rejected("N1", "2026-03-10"), *PAID]),
    "a refund on the tenth working day": [
        READING.but(due="2026-07-20", set_offs=(INSTALMENT.with_line(1, price="900"),))
    ],
    "an agreed note": reading(READING.but(on="2026-07-02"), more=[f.note_answer("L1", "2026-07-02", "Z30")]),
    "a note contested too late": reading(more=[f.note_answer("L1", "2026-07-04", "Z31")]),
    "a contested note upheld": reading(more=[f.note_answer("L1", "2026-07-02", "Z31"), f.upheld("L1", "2026-07-03")]),
    "a note cancelled afterwards": [f.withdrawal("L1", "2026-07-07"), *reading()],
    "a note in place of a cancelled one": [READING_NOTE, f.withdrawal("L1", "2026-07-02"), NEW_NOTE],
    "a sheet replaced before": reading(
        sheet=SHEET.sub("CAL:0.07", "CAL:0.08"), more=[f.sheet("Z64", "2022-01-01", c.PRICES, on="2026-01-05")]
    ),
    "a municipal discount": reading(DISCOUNT, terms=DISCOUNT_TERMS),
    "an allowance": reading(
        READING.with_line(2, adjusted="-21.00", adjustment="ALC+A+:Z04'PCD+3:20'"),
        terms=announcing(c.BASE, (c.ENERGY, "QTY+Z16:0:P1'QTY+Z35:20:P1'"), *HOUSEHOLD[2:]),
    ),
    "an allowance of nothing": reading(READING.sub("MOA+203:105.00'", "MOA+203:105.00'MOA+131:0'")),
    "a receipt that is older than its file": [f.aperak(READING.file, "N9", "2026-07-05", 312), *reading()],
    "high and low tariff": reading(HT_NT, terms=announcing(*HOUSEHOLD, c.OFF_PEAK), note=HT_NT_NOTE),
    "module 1": module_1(),
    "module 1 capped": module_1("-0.8", adjusted="3.60", adjustment="ALC+C+:Z05'"),
    "singular use": reading(
        READING.plus(pieces(c.SINGULAR, "3", HALF_YEAR)), terms=announcing(*HOUSEHOLD, SINGULAR_TERM)
    ),
    "a replacement": [*reading(), CANCELLING, REPLACEMENT],
    "a replacement of a rejected invoice": [*reading(), f.rejected("N9", "2026-07-08"), REPLACEMENT],
    "a number again after a CONTRL": [*reading(), f.contrl(READING.file, "2026-07-06"), REPLACEMENT.but(number="N9")],
    "a number again after an APERAK": [
        *reading(),
        f.aperak(READING.file, "N9", "2026-07-06", 313),
        REPLACEMENT.but(number="N9"),
    ],
    "a cancellation": [SETTLING, SETTLING.cancellation("N10", "2026-09-07")],
    "an instalment cancelled after its invoice": [
        INSTALMENT,
        SETTLING,
        SETTLING.cancellation("S2", "2026-09-07"),
        INSTALMENT.cancellation("S1", "2026-09-07"),
    ],
    "a special invoice": [READING, SPECIAL_INVOICE],
    "a first month": [SHEET, c.WORKSHOP_TERMS, c.JANUARY_NOTE, c.JANUARY],
    "a month to date": [*BEFORE_FEBRUARY, FEBRUARY],
    "a take-back of nothing": february(NO_ENERGY),
    "a meter to date": february(FEBRUARY.plus(*METER_TO_DATE), terms=announcing(*c.WORKSHOP, HOUSEHOLD[2])),
    "tiers": february(FEBRUARY.without_line(8).without_line(4).plus(*CAPPED_TIER)),
    "band and concession switched in a month": february(c.FEBRUARY_SWITCHED),
    "a new supplier": [SHEET, NEW_SUPPLIER, TOLD, c.FEBRUARY_NOTE, c.FEBRUARY_SWITCHED],
    "a new supplier's note": [NEW_SUPPLIER, TOLD, c.FEBRUARY_NOTE],
    "a year's end": [*BEFORE_DECEMBER, DECEMBER],
    "2,500 hours exactly": december(c.december(125_000, high=True), note=c.december_note(125_000)),
    "back to the low band": december(c.december(25_000, HIGH_NOVEMBER).but(due="2027-01-28"), earlier=HIGH_NOVEMBER),
    "back to the tariff fee": december(c.december(25_000, SPECIAL_NOVEMBER), earlier=SPECIAL_NOVEMBER),
    "zoned fees": december(ZONES, terms=announcing("1-01-7", "1-10-4", c.ZONED)),
    "a disconnection": [c.SERVICE_SHEET, DISCONNECTION],
    "a reconnection after hours": [c.SERVICE_SHEET, DISCONNECTION.with_line(2, article="2-01-7-006", price="90")],
    "a failed disconnection": only("2-01-7-003", "30"),
    "late payment": [c.SERVICE_SHEET, INSTALMENT, LATE],
    "reactive energy": [c.REACTIVE_SHEET, REACTIVE],
    "gas": [*GAS_PAID, c.GAS.but(set_offs=(GAS_INSTALMENT,))],
    # 36.50 € a year for 181 days, and for 6 months at 3.0167 €, are 18.10 €.
    "gas with a yearly price": [c.GAS.sub("CAL:0.1::::DAY", "CAL:36.5::::ANN")],
    "gas in months": [c.GAS.sub("181:DAY", "6:MON").sub("CAL:0.1::::DAY", "CAL:36.2::::ANN")],
    "a surplus": [c.BALANCED, c.IMBALANCE],
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_message_has_no_finding(tmp_path, name):
    assert [one.text for one in verdict_on_last(tmp_path, SOUND[name]).findings] == []


@pytest.mark.parametrize(
    ("step", "lacks", "files"),
    [
        (1, "billing terms", [READING]),
        (1, "billing terms", [terms("2023-01-01", HOUSEHOLD), OLD]),
        (31, "day of arrival", reading()),
        (55, "delivery note", [SHEET, READING]),
        (64, "judgement", SOUND["a contested note upheld"]),
        (77, "price sheet", [READING_NOTE, READING]),
        (100, "before 2023", [OLD]),
        (330, "follows from other positions", SOUND["high and low tariff"]),
        (335, "metering operator", reading()),
        (350, "price sheet", [READING]),
        (370, "legal rate", [moved(READING, "2030-01-01..2030-06-30", on="2030-07-08", due="2030-08-01")]),
        (465, "earlier invoices", [SHEET, c.FEBRUARY_NOTE, c.FEBRUARY_SWITCHED]),
        (475, "follows from other positions", february(note=c.FEBRUARY_NOTE.sub("1.9.0", "3.9.0"))),
        (930, "payment advices", reading(SETTLING, more=[INSTALMENT])),
        (930, "earlier invoices", [SETTLING]),
        (10, "earlier invoices", [CANCELLING]),
    ],
)
def test_a_step_that_the_files_do_not_decide_is_listed_and_rejects_nothing(tmp_path, step, lacks, files):
    verdict = verdict_on_last(tmp_path, files)
    assert verdict.findings == ()
    assert [one for one in verdict.undecided if step in one.steps and lacks in one.lacks]
