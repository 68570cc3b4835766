"""Correspondences that a supplier accepts. The tests of the check spoil them, one thing at a time.

The levies are those of 2026. In 2026, 2 March, 6 July and 7 September are Mondays with no holiday in the weeks after.
"""

from tests.support.market_files import Invoice, Line, moment, overdue, pieces, power, quantities, sheet, terms

BASE, ENERGY, METER, MODULE_1 = "1-02-0-001", "1-02-0-002", "1-06-7-004", "1-02-0-015"
LOW_KW, LOW_KWH, HIGH_KW, HIGH_KWH = "1-01-7-001", "1-01-7-002", "1-01-7-003", "1-01-7-004"
TARIFF, OFF_PEAK, SPECIAL = "1-08-4-001", "1-08-1-001", "1-08-3-001"
KWKG, FIRST_GWH, BEYOND_GWH, SINGULAR = "1-10-1-001", "1-10-4-001", "1-10-4-002", "1-07-3-001"
ZONED = "1-08-5-03999001-01"

PRICES = {BASE: "0.2", ENERGY: "0.07", METER: "0.03", MODULE_1: "-0.33"}
PRICES |= {LOW_KW: "0.05", LOW_KWH: "0.06", HIGH_KW: "0.3", HIGH_KWH: "0.02"}
SHEET = sheet("Z64", "2022-01-01", PRICES)
ZONE_SHEET = sheet("Z70", "2022-01-01", {f"{ZONED}-1": "0.013", f"{ZONED}-2": "0.001"})

# A household, read at the end of June.
HALF_YEAR = "2026-01-01..2026-06-30"
HOUSEHOLD = [BASE, ENERGY, (METER, "QTY+Z38:1:H87'"), TARIFF, "1-10-1", "1-10-4"]
HOUSEHOLD_TERMS = terms("2022-01-01", HOUSEHOLD)
READING_NOTE = quantities("L1", "Z41", "2026-07-01", [(HALF_YEAR, 1500)])
READING_LINES = (
    pieces(BASE, "0.2", HALF_YEAR),
    Line(ENERGY, 1500, "0.07", HALF_YEAR),
    pieces(METER, "0.03", HALF_YEAR),
    Line(TARIFF, 1500, "0.0132", HALF_YEAR),
    Line(KWKG, 1500, "0.00446", HALF_YEAR),
    Line(FIRST_GWH, 1500, "0.01559", HALF_YEAR),
)
READING = Invoice("N9", "JVR", HALF_YEAR, READING_LINES, on="2026-07-06", due="2026-07-21", cites="L1")
BEFORE_READING = [SHEET, HOUSEHOLD_TERMS, READING_NOTE]

MARCH = "2026-03-01..2026-03-31"
INSTALMENT = Invoice("N1", "ABS", MARCH, (Line("9990001000376", 1, "45", MARCH, "H87"),), "2026-03-02", "2026-04-02")
SETTLING = READING.but(set_offs=(INSTALMENT,))

# A workshop with a load profile. It has 50 kW, and one invoice stands for all months up to the last.
WORKSHOP = ["1-01-7", TARIFF, "1-10-4"]
WORKSHOP_TERMS = terms("2022-01-01", WORKSHOP)


def to_date(span, kwh, high=False, concession=TARIFF):
    return (
        power(HIGH_KW, 50, "0.3", span) if high else power(LOW_KW, 50, "0.05", span),
        Line(HIGH_KWH, kwh, "0.02", span) if high else Line(LOW_KWH, kwh, "0.06", span),
        Line(concession, kwh, {TARIFF: "0.0132", SPECIAL: "0.0011"}[concession], span),
        Line(FIRST_GWH, kwh, "0.01559", span),
    )


def building_on(earlier, invoice, lines):
    """Lines 1 to 4 bill to date, and 5 to 8 take the earlier invoice back."""
    return invoice.but(lines=(*lines, *(line.taken_back() for line in earlier.lines[:4])))


JAN, FEB, TO_FEB = "2026-01-01..2026-01-31", "2026-02-01..2026-02-28", "2026-01-01..2026-02-28"
JANUARY_NOTE = quantities("L1", "Z42", "2026-02-02", [(JAN, 2000)], [("2026-01", 50)])
JANUARY = Invoice("N1", "MVR", JAN, to_date(JAN, 2000), "2026-02-05", "2026-02-20", "L1")
FEBRUARY_NOTE = quantities("L2", "Z42", "2026-03-02", [(FEB, 3000), (TO_FEB, 5000)], [("2026-01", 50)])
FEBRUARY = building_on(JANUARY, Invoice("N2", "MVR", FEB, (), "2026-03-05", "2026-03-20", "L2"), to_date(TO_FEB, 5000))
BEFORE_FEBRUARY = [SHEET, WORKSHOP_TERMS, JANUARY_NOTE, JANUARY, FEBRUARY_NOTE]
FEBRUARY_SWITCHED = building_on(JANUARY, FEBRUARY, to_date(TO_FEB, 5000, high=True, concession=SPECIAL))

TO_NOV, DEC, YEAR = "2026-01-01..2026-11-30", "2026-12-01..2026-12-31", "2026-01-01..2026-12-31"
NOVEMBER = Invoice("N1", "MVR", TO_NOV, to_date(TO_NOV, 20_000), "2026-12-04", "2026-12-21", "L1")


def december_note(year_kwh, *more):
    energies = [(DEC, year_kwh - 20_000), (YEAR, year_kwh), (TO_NOV, 20_000), *more]
    return quantities("L2", "Z42", "2027-01-11", energies, [("2026-01", 50)])


def december(year_kwh, earlier=NOVEMBER, **switches):
    empty = Invoice("N2", "13I", DEC, (), "2027-01-14", "2027-01-29", "L2")
    return building_on(earlier, empty, to_date(YEAR, year_kwh, **switches))


DECEMBER_NOTE, DECEMBER = december_note(25_000), december(25_000)
BEFORE_DECEMBER = [SHEET, WORKSHOP_TERMS, NOVEMBER, DECEMBER_NOTE]

# Services
DISCONNECTED, RECONNECTED, DUNNING = "2-01-7-001", "2-01-7-002", "2-02-0-001"
SERVICE_PRICES = {DISCONNECTED: "60", RECONNECTED: "50", "2-01-7-003": "30", "2-01-7-004": "10", "2-01-7-006": "90"}
SERVICE_SHEET = sheet("Z54", "2026-01-01", SERVICE_PRICES | {DUNNING: "2.5"})
REACTIVE_SHEET = sheet("Z67", "2022-01-01", {"3-01-0-001": "0.01"})


def service(article, price):
    return Line(article, 1, price, unit="H87")


_BOTH = (service(DISCONNECTED, "60"), service(RECONNECTED, "50"))
DISCONNECTION = Invoice("N5", "Z43", "2026-09-01", _BOTH, "2026-09-07", "2026-09-22", "ORD-1")
LATE = Invoice("N5", "Z44", "", (service(DUNNING, "2.5"),), "2026-09-07", "2026-09-22", head=overdue(INSTALMENT))
_KVARH = (Line("3-01-0-001", 400, "0.01", MARCH, "K3"),)
REACTIVE = Invoice("N5", "Z45", MARCH, _KVARH, "2026-09-07", "2026-09-22", location="E1234567891")

# Without a tree
GAS_LINES = (pieces("9990001000087", "0.1", HALF_YEAR), Line("9990001000269", 9000, "0.02", HALF_YEAR))
GAS = Invoice("N9", "JVR", HALF_YEAR, GAS_LINES, "2026-07-06", "2026-07-20", gas=True)
BALANCED = quantities("B1", "Z23", "2026-09-07", [(HALF_YEAR, 1600)])
_SURPLUS = (Line("9990001000748", 100, "0.091234", HALF_YEAR, factor=-1),)
IMBALANCE = Invoice("N7", "MMM", HALF_YEAR, _SURPLUS, "2026-09-07", "2026-09-21", "B1", moment("Z11", "2026-01-01"))
