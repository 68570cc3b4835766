"""What a page calls the causes, channels, sections, fields and values that files and commands know by a code."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from netzbill.daily_weights import HEATING
from netzbill.phrases import Phrase, joined

_CAUSES = {
    "readings": Phrase("Readings due"),
    "earlier_period": Phrase("Behind an earlier period"),
    "grace": Phrase("Grace period"),
    "not_ended": Phrase("Not yet ended"),
    "gap": Phrase("Gap in the readings"),
    "provisional": Phrase("Provisional values"),
    "irregular": Phrase("Irregular values"),
    "negative": Phrase("Negative values"),
    "conflict": Phrase("Conflicting deliveries"),
    "register": Phrase("Register reading"),
    "no_contract": Phrase("No contract"),
    "implausible_peak": Phrase("Implausible peak"),
    "implausible_use": Phrase("Implausible use"),
    "unknown_location": Phrase("Unknown location"),
    "configuration": Phrase("Configuration"),
    "fault": Phrase("Fault"),
    "not_priced": Phrase("Not priced"),
    "future": Phrase("Dated in the future"),
    "outranked": Phrase("Delivery not used"),
    "spelling": Phrase("Spelling of a name"),
    "order_id": Phrase("Order id used again"),
    "approval": Phrase("Needs approval"),
    "pricing": Phrase("Being priced"),
    "sending": Phrase("On its way to the outbox"),
    "supplier": Phrase("With the supplier"),
    "contested": Phrase("Delivery note contested"),
    "not_received": Phrase("Message not received"),
    "would_be_rejected": Phrase("Would be rejected"),
}
CHANNELS = {
    "1.29.0": Phrase("Import"),
    "2.29.0": Phrase("Export"),
    "3.29.0": Phrase("Reactive import"),
    "4.29.0": Phrase("Reactive export"),
    "5.29.0": Phrase("Q I"),
    "6.29.0": Phrase("Q II"),
    "7.29.0": Phrase("Q III"),
    "8.29.0": Phrase("Q IV"),
    "99.33.17": Phrase("Gas"),
}
SECTIONS = {
    "rules": Phrase("Rules"),
    "annual": Phrase("Annual capacity-price system"),
    "monthly": Phrase("Monthly capacity-price system"),
    "reserve": Phrase("Reserve capacity"),
    "slp": Phrase("Standard load profile"),
    "module_1": Phrase("§14a module 1"),
    "module_3": Phrase("§14a module 3"),
    "atypical": Phrase("Atypical use"),
    "high_tariff": Phrase("High-tariff hours"),
    "reactive": Phrase("Reactive energy"),
    "gas": Phrase("Gas"),
    "meters": Phrase("Metering"),
    "services": Phrase("Services"),
    "concession": Phrase("Concession fee"),
    "levies": Phrase("Levies"),
    "losses": Phrase("Transformer losses in %"),
    "overrun": Phrase("Capacity overrun"),
    "singular": Phrase("Equipment used alone"),
    "vat_percent": Phrase("VAT in %, from"),
    "base_rate_percent": Phrase("Base rate in %, from"),
}
FIELDS = {
    # Of sheets and national rates. A section before the dot gives a field another meaning there.
    "name": Phrase("name"),
    "title": Phrase("title"),
    "source": Phrase("source"),
    "kind": Phrase("kind of file"),
    "commodity": Phrase("commodity"),
    "status": Phrase("status"),
    "year": Phrase("calendar year"),
    "valid_from": Phrase("valid from"),
    "valid_until": Phrase("valid until"),
    "time_share": Phrase("time share"),
    "band_hours": Phrase("band limit in h"),
    "band_at_limit": Phrase("band at limit"),
    "round_peak_up": Phrase("round peak up"),
    "round_peak": Phrase("round peak"),
    "round_use_hours": Phrase("round use hours"),
    "loss_percent": Phrase("loss %"),
    "capacity_per_supplier": Phrase("capacity per supplier"),
    "capacity_notices": Phrase("capacity notices"),
    "day_price_decimals": Phrase("day price decimals"),
    "monthly_price_per": Phrase("monthly price per"),
    "off_peak_register": Phrase("off peak register"),
    "discount_on_base": Phrase("discount on base"),
    "group_b_on_notice": Phrase("group b on notice"),
    "text": Phrase("text"),
    "eur": Phrase("€"),
    "eur_per_kw": Phrase("€ per kW"),
    "eur_per_year": Phrase("€ per year"),
    "eur_per_month": Phrase("€ per month"),
    "ct_per_kwh": Phrase("ct per kWh"),
    "ct_per_kvarh": Phrase("ct per kvarh"),
    "article_id": Phrase("article id"),
    "capacity_article_id": Phrase("capacity article id"),
    "base_article_id": Phrase("base article id"),
    "low": Phrase("low use-hours"),
    "high": Phrase("high use-hours"),
    "beyond": Phrase("beyond the top band"),
    "includes_energy": Phrase("includes energy"),
    "heating_ct_per_kwh": Phrase("heating ct per kWh"),
    "heating_percent": Phrase("heating %"),
    "heating_article_id": Phrase("heating article id"),
    "levels": Phrase("levels"),
    "module_3.high": Phrase("high-price windows"),
    "module_3.low": Phrase("low-price windows"),
    "high_ct_per_kwh": Phrase("high ct per kWh"),
    "low_ct_per_kwh": Phrase("low ct per kWh"),
    "high_article_id": Phrase("high article id"),
    "low_article_id": Phrase("low article id"),
    "threshold_percent": Phrase("threshold %"),
    "high_load": Phrase("high-load windows"),
    "windows": Phrase("windows"),
    "clock": Phrase("clock"),
    "except_holidays": Phrase("except holidays"),
    "state": Phrase("federal state"),
    "catholic": Phrase("catholic"),
    "also": Phrase("further days"),
    "channels": Phrase("channels"),
    "base": Phrase("base channel"),
    "free_percent": Phrase("free %"),
    "hours": Phrase("hours that count"),
    "surcharge_percent": Phrase("surcharge %"),
    "unit": Phrase("unit"),
    "bands": Phrase("bands"),
    "up_to_kwh": Phrase("up to kWh"),
    "up_to_kw": Phrase("up to kW"),
    "purpose": Phrase("purpose"),
    "by_effort": Phrase("by effort"),
    "interest_points": Phrase("interest points"),
    "percent": Phrase("% of the amount"),
    "minimum_eur": Phrase("minimum €"),
    "taxed": Phrase("taxed"),
    "rlm": Phrase("RLM"),
    "slp": Phrase("SLP"),
    "rlm_energy": Phrase("RLM energy"),
    "rlm_capacity": Phrase("RLM capacity"),
    "model": Phrase("price model"),
    "rows": Phrase("table row"),
    "sigmoid": Phrase("sigmoid"),
    "a": Phrase("parameter a"),
    "b": Phrase("parameter b"),
    "c": Phrase("parameter c"),
    "d": Phrase("parameter d"),
    "decimals": Phrase("decimals"),
    "tariff_ct_per_kwh": Phrase("tariff ct per kWh"),
    "off_peak_ct_per_kwh": Phrase("off peak ct per kWh"),
    "cooking_ct_per_kwh": Phrase("cooking ct per kWh"),
    "special_ct_per_kwh": Phrase("special ct per kWh"),
    "tariff_article_id": Phrase("tariff article id"),
    "off_peak_article_id": Phrase("off peak article id"),
    "cooking_article_id": Phrase("cooking article id"),
    "special_article_id": Phrase("special article id"),
    "kwkg": Phrase("KWKG levy"),
    "section_19": Phrase("§19 StromNEV levy"),
    "offshore": Phrase("Offshore levy"),
    "ablav": Phrase("AbLaV levy"),
    "first_kwh": Phrase("first kWh"),
    "above_ct_per_kwh": Phrase("above ct per kWh"),
    "above_group_c_ct_per_kwh": Phrase("above, group C, ct per kWh"),
    "above_article_id": Phrase("above article id"),
    "above_group_c_article_id": Phrase("above, group C, article id"),
    "inhabitants_up_to": Phrase("inhabitants up to"),
    "electricity_tariff": Phrase("electricity tariff"),
    "electricity_off_peak": Phrase("electricity off peak"),
    "electricity_special": Phrase("electricity special"),
    "special_above_kwh": Phrase("special above kWh"),
    "special_above_kw": Phrase("special above kW"),
    "gas_cooking": Phrase("gas cooking"),
    "gas_tariff": Phrase("gas tariff"),
    "gas_special": Phrase("gas special"),
    "gas_free_above_kwh": Phrase("gas free above kWh"),
    # Of contracts and orders.
    "location": Phrase("location"),
    "supplier": Phrase("supplier"),
    "sheet": Phrase("price sheet"),
    "start": Phrase("start"),
    "end": Phrase("end"),
    "connection_user": Phrase("connection user"),
    "metering": Phrase("metering"),
    "level": Phrase("level"),
    "metered_at": Phrase("metered at level"),
    "system": Phrase("price system"),
    "adviser": Phrase("adviser's number"),
    "client": Phrase("client's number"),
    "approve": Phrase("drafts that need approval"),
    "closed_until": Phrase("books closed until"),
    "band": Phrase("band"),
    "meters": Phrase("metering items"),
    "concession": Phrase("concession"),
    "inhabitants": Phrase("inhabitants"),
    "levy_group": Phrase("levy group"),
    "metering_point": Phrase("metering point"),
    "network_location": Phrase("network location"),
    "site": Phrase("site"),
    "street": Phrase("street"),
    "postcode": Phrase("postcode"),
    "city": Phrase("city"),
    "tariff": Phrase("tariff"),
    "off_peak": Phrase("off peak"),
    "reserve_kw": Phrase("reserve kW"),
    "agreed_kw": Phrase("agreed kW"),
    "connection_kw": Phrase("connection kW"),
    "agreement": Phrase("agreement"),
    "agreed_percent": Phrase("agreed %"),
    "singular_fee": Phrase("singular fee"),
    "singular_equipment": Phrase("singular equipment"),
    "item": Phrase("piece of equipment"),
    "units": Phrase("units"),
    "relief_percent": Phrase("relief %"),
    "relief_above_kwh": Phrase("relief above kWh"),
    "municipal_discount": Phrase("municipal discount"),
    "instalment": Phrase("instalment"),
    "flat_kwh": Phrase("flat kWh"),
    "register_digits": Phrase("register digits"),
    "register_factor": Phrase("register factor"),
    "z_number": Phrase("z number"),
    "calorific_value": Phrase("calorific value"),
    "municipality": Phrase("municipality"),
    "municipality_terms": Phrase("municipality terms"),
    "gas_tariff_ct_per_kwh": Phrase("gas tariff ct per kWh"),
    "gas_cooking_ct_per_kwh": Phrase("gas cooking ct per kWh"),
    "gas_special_ct_per_kwh": Phrase("gas special ct per kWh"),
    "levy_exemption": Phrase("levy exemption"),
    "storage_percent": Phrase("storage %"),
    "meter_band_kwh": Phrase("meter band kWh"),
    "minimum_kw": Phrase("minimum kW"),
    "billing_day": Phrase("billing day"),
    "profile": Phrase("profile"),
    "order": Phrase("order id"),
    "date": Phrase("date"),
    "service": Phrase("service"),
    "quantity": Phrase("quantity"),
    "amount": Phrase("amount"),
    "balanced_kwh": Phrase("balanced kWh"),
    "void": Phrase("order void"),
}
CONTRACT_CHOICES: dict[tuple[str, str], Phrase] = {
    ("concession", "special"): Phrase("special contract"),
    ("concession", "heating"): Phrase("heating power"),
    ("concession", "cooking"): Phrase("cooking and hot water"),
    ("agreement", "intensive"): Phrase("intensive use"),
    ("agreement", "atypical"): Phrase("atypical use"),
    ("levy_exemption", "heat-pump"): Phrase("heat pump"),
    ("levy_exemption", "storage"): Phrase("storage plant"),
    ("tariff", "feed-in"): Phrase("feed-in"),
    ("tariff", "module-1"): Phrase("§14a module 1"),
    ("tariff", "module-3"): Phrase("§14a module 3"),
}
"""By field and value. A location's page words them alike."""
VALUES = {
    **CONTRACT_CHOICES,
    ("commodity", "electricity"): Phrase("electricity"),
    ("commodity", "gas"): Phrase("gas"),
    ("status", "final"): Phrase("final prices"),
    ("status", "provisional"): Phrase("provisional prices"),
    ("status", "assumed"): Phrase("assumed prices"),
    ("status", "sample"): Phrase("sample prices"),
    ("kind", "national"): Phrase("national rates"),
    ("time_share", "twelfths"): Phrase("by twelfths"),
    ("time_share", "days"): Phrase("by days"),
    ("band", "low"): Phrase("low use-hours"),
    ("band", "high"): Phrase("high use-hours"),
    ("band_at_limit", "low"): Phrase("low use-hours"),
    ("band_at_limit", "high"): Phrase("high use-hours"),
    ("band_at_limit", "lower"): Phrase("the lower band"),
    ("band_at_limit", "higher"): Phrase("the higher band"),
    ("monthly_price_per", "month"): Phrase("per month"),
    ("monthly_price_per", "year"): Phrase("per year"),
    ("beyond", "ordinary"): Phrase("the ordinary charge"),
    ("beyond", "top_band_and_ordinary"): Phrase("the top band and the ordinary charge"),
    ("clock", "legal"): Phrase("legal time"),
    ("clock", "cet"): Phrase("CET all year"),
    ("hours", "all"): Phrase("all hours"),
    ("hours", "high"): Phrase("high-tariff hours"),
    ("hours", "low"): Phrase("low-tariff hours"),
    ("unit", "piece"): Phrase("piece"),
    ("purpose", "operation"): Phrase("meter operation"),
    ("purpose", "reading"): Phrase("meter reading"),
    ("purpose", "billing"): Phrase("billing"),
    ("model", "step"): Phrase("steps"),
    ("model", "zone"): Phrase("zones"),
    ("model", "sockel"): Phrase("zones with a base amount"),
    ("model", "sigmoid"): Phrase("sigmoid"),
    ("metering", "rlm"): Phrase("RLM"),
    ("metering", "slp"): Phrase("SLP"),
    ("system", "annual"): Phrase("annual capacity price"),
    ("system", "monthly"): Phrase("monthly capacity price"),
    ("concession", "none"): Phrase("exempt"),
    ("profile", HEATING): Phrase("degree days"),
    ("service", "imbalance"): Phrase("imbalance"),
}
_WINDOW_FIELDS = ("windows", "high", "low")
_WINDOW_WORDS = {
    f"{date(2001, n, 1):%b}".lower(): Phrase("{month:%b}", month=date(2001, n, 1)) for n in range(1, 13)
} | {
    "mon": Phrase("Mon"),
    "tue": Phrase("Tue"),
    "wed": Phrase("Wed"),
    "thu": Phrase("Thu"),
    "fri": Phrase("Fri"),
    "sat": Phrase("Sat"),
    "sun": Phrase("Sun"),
}
_NAMED_BY_THE_OPERATOR = ("slp", "meters", "services", "singular")


def spelled(text: str, on_a_page: str) -> Phrase:
    """Is `text` for the commands and in JSON, which spell things as files do. It does not survive being stored."""
    phrase = str.__new__(Phrase, text)
    phrase.key, phrase.values = "{words}", {"words": on_a_page}
    return phrase


def cause_name(cause: str) -> str:
    return _CAUSES[cause]


def section_name(section: str) -> str:
    return SECTIONS[section]


def field_name(name: str, section: str = "") -> str:
    """Some tables have days or voltage levels in place of fields."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", name):
        return Phrase("{day}", day=date.fromisoformat(name))
    return FIELDS.get(f"{section}.{name}") or FIELDS.get(name, name)


def entry_name(path: str) -> str:
    """An entry within its section: `annual.MS.high` is "MS, high use-hours"."""
    section, *steps = path.split(".")
    own_name = [steps.pop(0)] if section in _NAMED_BY_THE_OPERATOR else []
    return joined(", ", [*own_name, *(field_name(step, section) for step in steps)])


def field_value(value: object, name: str) -> str:
    """A field's value, as `model_dump()` gives it."""
    match value:
        case None | "" | ():
            return Phrase("empty")
        case bool():
            return Phrase("yes") if value else Phrase("no")
        case int() | Decimal():
            return Phrase("{number:,f}", number=Decimal(value))
        case date():
            return Phrase("{day}", day=value)
        case tuple():
            return joined("; ", (field_value(item, name) for item in value))
        case dict():
            given = {inner: one for inner, one in value.items() if one not in (None, "")}
            return joined(", ", (field_name(inner) + " " + field_value(one, inner) for inner, one in given.items()))
        case str() if name in _WINDOW_FIELDS:
            return joined("", (_WINDOW_WORDS.get(word.lower(), word) for word in re.split("([A-Za-z]+)", value)))
        case str() if name == "billing_day":
            return Phrase("each {day:%d} {day:%B}", day=date.fromisoformat(f"2024-{value}"))
    return VALUES.get((name, str(value)), str(value))


def path_name(path: Sequence[object]) -> str:
    """A field, after the tables that it lies in."""
    first, *others = map(str, path)
    if first in SECTIONS and others:
        return joined(", ", (SECTIONS[first], entry_name(".".join((first, *others)))))
    return joined(", ", map(field_name, (first, *others)))
