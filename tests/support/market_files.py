"""Market messages for the supplier's check, put together as text and without any of netzbill's writers.

Days are written as 2026-03-01, and a span as "2026-03-01..2026-03-31", both days included.
"""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal
from zlib import crc32
from zoneinfo import ZoneInfo

OPERATOR, SUPPLIER, FORMER_OPERATOR = "9900000000029", "9900000000011", "9900000000045"
GAS_OPERATOR, GAS_SUPPLIER = "9800000000021", "9800000000014"
LOCATION = "53000000017"
_VERSIONS = {"INVOIC": "06A:UN:2.8e", "MSCONS": "04B:UN:2.5", "PRICAT": "20B:UN:2.1", "UTILMD": "11A:UN:S2.2"}
_USE_CASES = {"ABS": 31001, "MMM": 31005, "Z43": 31011, "Z44": 31011, "Z45": 31011}


@dataclass(frozen=True)
class File:
    type: str
    on: str
    body: str
    sender: str = OPERATOR
    recipient: str = SUPPLIER

    @property
    def reference(self):
        return f"R{crc32(self.body.encode())}"

    def sub(self, old, new):
        assert old in self.body, old
        return replace(self, body=self.body.replace(old, new, 1))

    def sent_by(self, sender):
        return replace(self, sender=sender, body=self.body.replace(self.sender, sender))

    def for_gas(self):
        body = self.body.replace(f"{OPERATOR}::293", f"{GAS_OPERATOR}::332")
        body = body.replace(f"{SUPPLIER}::293", f"{GAS_SUPPLIER}::332")
        ids = {OPERATOR: GAS_OPERATOR, SUPPLIER: GAS_SUPPLIER}
        return replace(self, body=body, sender=ids[self.sender], recipient=ids[self.recipient])

    def message(self, reference=1):
        opening = f"UNH+{reference}+{self.type}:D:{_VERSIONS.get(self.type, '05A:UN:2')}'"
        return f"{opening}{self.body}UNT+{self.body.count(chr(39)) + 2}+{reference}'"

    def __bytes__(self):
        return interchange(self)


def interchange(*files):
    first = files[0]
    made = f"{first.on[2:].replace('-', '')}:0900"
    messages = "".join(file.message(number) for number, file in enumerate(files, 1))
    opening = f"UNA:+.? 'UNB+UNOC:3+{first.sender}:500+{first.recipient}:500+{made}+{first.reference}'"
    return f"{opening}{messages}UNZ+{len(files)}+{first.reference}'".encode("latin-1")


def moment(qualifier, day, hour=0):
    local = datetime.combine(date.fromisoformat(str(day)), time(hour), ZoneInfo("Europe/Berlin"))
    return f"DTM+{qualifier}:{local.astimezone(UTC):%Y%m%d%H%M}?+00:303'"


def _bounds(span):
    first, last = map(date.fromisoformat, span.split(".."))
    return first, last + timedelta(days=1)


def _dates(span, first=155, last=156, hour=0):
    start, end = _bounds(span)
    return moment(first, start, hour) + moment(last, end, hour)


def _cents(eur):
    return Decimal(eur).quantize(Decimal("0.01"), ROUND_HALF_UP)


def _head(title, on, use_case, sender=OPERATOR, recipient=SUPPLIER):
    return f"BGM+{title}'{moment(137, on, 10)}RFF+Z13:{use_case}'NAD+MS+{sender}::293'NAD+MR+{recipient}::293'"


@dataclass(frozen=True)
class Line:
    article: str
    quantity: int | str
    price: str
    span: str = ""
    unit: str = "KWH"
    by_day: bool = False
    discount: int = 0
    """The municipal discount in percent."""
    adjusted: str = "0"
    adjustment: str = ""
    factor: int = 1

    def but(self, **changes):
        return replace(self, **changes)

    def taken_back(self, **changes):
        return replace(self, **{"quantity": -Decimal(self.quantity), **changes})

    @property
    def days(self):
        start, end = _bounds(self.span)
        return (end - start).days

    @property
    def amount(self):
        plain = Decimal(self.quantity) * Decimal(self.price) * (self.days if self.by_day else 1) * self.factor
        return _cents(plain) + Decimal(self.adjusted)

    @property
    def discount_eur(self):
        return _cents(self.amount * self.discount / 100)

    def text(self, number, hour, percent):
        parts = [
            f"LIN+{number}++{self.article}:{'Z09' if '-' in self.article else 'Z01'}'",
            f"QTY+47:{self.quantity}:{self.unit}'",
            f"QTY+136:{self.days}:DAY'" if self.by_day else "",
            "QTY+Z17:-1'" if self.factor < 0 else "",
            _dates(self.span, hour=hour) if self.span else "",
            f"MOA+203:{self.amount}'",
            f"MOA+131:{self.adjusted}'" if self.adjustment else "",
            f"PRI+CAL:{self.price}{'::::DAY' * self.by_day}'TAX+7+VAT+++:::{percent}+S'{self.adjustment}",
        ]
        if self.discount:
            parts.append(f"ALC+A+:Z01'PCD+3:{self.discount}'MOA+25:{self.amount}'MOA+Z01:{self.discount_eur}'")
        return "".join(parts)


def pieces(article, price, span, quantity=1):
    return Line(article, quantity, price, span, "H87", by_day=True)


def power(article, kw, price, span):
    return Line(article, kw, price, span, "KWT", by_day=True)


@dataclass(frozen=True)
class Invoice:
    number: str
    type: str
    period: str
    lines: tuple
    on: str
    due: str
    cites: str = ""
    head: str = ""
    """More segments for the head."""
    set_offs: tuple = ()
    gas: bool = False
    percent: int = 19
    location: str = LOCATION
    cancels: "Invoice | None" = None

    def but(self, **changes):
        return replace(self, **changes)

    def with_line(self, number, **changes):
        lines = list(self.lines)
        lines[number - 1] = replace(lines[number - 1], **changes)
        return replace(self, lines=tuple(lines))

    def plus(self, *lines):
        return replace(self, lines=(*self.lines, *lines))

    def without_line(self, number):
        return replace(self, lines=self.lines[: number - 1] + self.lines[number:])

    def cancellation(self, number, on):
        return replace(self, number=number, on=on, cancels=self, cites="", head="")

    def sub(self, old, new):
        return self.file.sub(old, new)

    @property
    def net(self):
        return sum(line.amount for line in self.lines)

    @property
    def vat(self):
        return _cents(self.net * self.percent / 100)

    def _period(self):
        if self.type in ("Z43", "Z44"):
            return f"DTM+203:{self.period.replace('-', '')}:102'" if self.period else ""
        return _dates(self.period, *(("Z42", "Z43") if self.type == "ABS" else (155, 156)), hour=6 * self.gas)

    def _totals(self):
        sign = -1 if self.cancels else 1
        prepaid, prepaid_vat = sum(one.net + one.vat for one in self.set_offs), sum(one.vat for one in self.set_offs)
        discount = sum(line.discount_eur for line in self.lines)
        parts = [f"UNS+S'MOA+77:{sign * (self.net + self.vat)}'"]
        for one in self.set_offs:
            parts.append(f"MOA+113:{sign * (one.net + one.vat)}'RFF+AFL:{one.number}'{moment(3, one.on)}")
        parts.append(f"MOA+Z01:{sign * discount}'" if discount else "")
        parts.append(f"MOA+9:{sign * (self.net + self.vat - prepaid - discount)}'TAX+7+VAT+++:::{self.percent}+S'")
        parts.append(f"MOA+113:{sign * prepaid}'MOA+115:{sign * prepaid_vat}'" if prepaid else "")
        return "".join(parts) + f"MOA+125:{sign * self.net}'MOA+161:{sign * self.vat}'"

    @property
    def file(self):
        use_case = 31004 if self.cancels else _USE_CASES.get(self.type, 31002)
        lines = () if self.cancels else self.lines
        parts = [
            f"BGM+{457 if self.cancels else 380}+{self.number}+9'{moment(137, self.on, 10)}{moment(9, self.on, 10)}",
            f"{self._period()}IMD++{self.type}'{self.head}RFF+Z13:{use_case}'",
            overdue(self.cancels) if self.cancels else "",
            f"RFF+ACE:{self.cites}'" if self.cites else "",
            f"RFF+Z56:{OPERATOR}'" if use_case == 31002 and self.period >= "2026" and not self.gas else "",
            f"NAD+MS+{OPERATOR}::293++Netz GmbH:::::Z02+Am Werk::1+Musterstadt++12345+DE'RFF+VA:DE123456789'",
            f"NAD+MR+{SUPPLIER}::293++Alpha GmbH:::::Z02+Markt::2+Musterdorf++54321+DE'",
            f"NAD+DP++++Hauptstraße::1+Musterstadt++12345+DE'LOC+172+{self.location}'",
            f"CUX+2:EUR:4'PYT+3'{moment(265, self.due)}",
            *(line.text(number, 6 * self.gas, self.percent) for number, line in enumerate(lines, 1)),
            self._totals(),
        ]
        file = File("INVOIC", self.on, "".join(parts))
        return file.for_gas() if self.gas else file

    def __bytes__(self):
        return bytes(self.file)


def overdue(invoice):
    return f"RFF+OI:{invoice.number}'{moment(171, invoice.on, 10)}"


def quantities(number, kind, on, energies, peaks=()):
    """An energy is (span, kWh) or (span, kWh, register); a peak is (month, kW)."""
    use_case = {"Z41": 13019, "Z42": 13016, "Z27": 13015, "Z23": 13014}[kind]
    values = [(more[0] if more else "1.9.0", f"{kwh}'{_dates(span, 163, 164)}") for span, kwh, *more in energies]
    values += [("1.6.0", f"{kw}'DTM+306:{month.replace('-', '')}:610'") for month, kw in peaks]
    body = _head(f"{kind}+{number}+9", on, use_case) + f"UNS+D'NAD+DP'LOC+172+{LOCATION}'"
    for position, (register, value) in enumerate(values, 1):
        body += f"LIN+{position}'PIA+5+1-1?:{register}:SRW'QTY+Z31:{value}"
    return File("MSCONS", on, body)


def withdrawal(number, on):
    return File("MSCONS", on, _head(f"Z41+X{number}+1", on, 13006) + f"RFF+ACW:{number}'UNS+D'NAD+DP'")


def sheet(kind, valid_from, prices, on="2022-01-03"):
    body = _head(f"{kind}+P{kind}{valid_from}", on, 27003) + moment(157, valid_from) + f"RFF+Z56:{OPERATOR}'PGI+9'"
    for position, (article, price) in enumerate(prices.items(), 1):
        body += f"LIN+{position}++{article}:Z09'PRI+CAL:{price}'"
    return File("PRICAT", on, body)


def terms(start, articles, on="2022-01-03", until=None):
    """Instead of an id, an article may be (id, segments)."""
    body = f"BGM+E03+U{start}'{moment(137, on, 10)}NAD+MS+{OPERATOR}::293'NAD+MR+{SUPPLIER}::293'"
    body += f"IDE+24+V1'STS+7++ZX4'LOC+Z16+{LOCATION}'RFF+Z13:55218'RFF+Z49::1'{moment('Z25', start)}"
    body += f"{moment('Z26', until)}RFF+Z53::2'{moment('Z25', until)}" if until else ""
    body += "SEQ+Z01+1'CCI+++Z88'CAV+Z73:::Z11'"
    for article in articles:
        name, details = (article, "QTY+Z16:0:P1'QTY+Z37:0:P1'") if isinstance(article, str) else article
        body += f"SEQ+Z45+1'PIA+Z02+{name}:Z09'{details}CCI+++ZB3'CAV+Z88:{OPERATOR}'"
    return File("UTILMD", on, body)


def _answer(type, on, title, use_case, body):
    return File(type, on, _head(title, on, use_case, SUPPLIER, OPERATOR) + body, SUPPLIER, OPERATOR)


def paid(number, on):
    return _answer("REMADV", on, f"481+AV{number}", 33001, f"DOC+380+{number}'")


def rejected(number, on):
    return _answer("REMADV", on, f"239+AV{number}", 33003, f"DOC+380+{number}'AJT+A90+E_0406'")


def note_answer(number, on, status):
    return _answer("IFTSTA", on, f"Z33+S{number}", 21035, f"CNI+1'STS+Z25+{status}+A05:E_0456'RFF+ACW:{number}'")


def upheld(number, on):
    return File("COMDIS", on, _head(f"739+C{number}", on, 29002) + f"DOC+Z41+{number}'")


def aperak(file, number, on, code):
    error = "ERC+Z10'RFF+ACW:1'" if code == 313 else ""
    return _answer("APERAK", on, f"{code}+A{number}", "", f"RFF+ACE:{file.reference}'{error}RFF+AGO:{number}'")


def contrl(file, on):
    return File("CONTRL", on, f"UCI+{file.reference}+{OPERATOR}:500+{SUPPLIER}:500+4'", SUPPLIER, OPERATOR)


def write(folder, files):
    folder.mkdir(exist_ok=True)
    for number, file in enumerate(files):
        (folder / f"{number:02}.txt").write_bytes(bytes(file))
    return folder
