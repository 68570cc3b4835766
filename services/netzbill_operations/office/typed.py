"""What a clerk types into a form. It is read as a table's cells are, so what could mean two things is refused."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, Literal, TypeVar, get_args

from netzbill import ids, legal_time
from netzbill.legal_time import day_start_s, utc
from netzbill.orders import IMBALANCE, Order
from netzbill.phrases import Phrase, joined, of_error
from netzbill.problems import Problem, Refusal
from netzbill.readings import Delivery, RegisterRead
from netzbill_meter_files.options import SourceOptions
from netzbill_meter_files.registers import commodity_of
from netzbill_operations.decisions import Wanted
from netzbill_operations.office import actions, file_kinds
from netzbill_operations.office.actions import Action
from netzbill_operations.office.file_actions import ReadAnswers, SetAside
from netzbill_operations.office.uploads import Choices, safe_name
from netzbill_workspace import cells, record_tables
from netzbill_workspace.tables import Row

Form = Mapping[str, str]
Record = TypeVar("Record")
Entry = Literal["reading", "order", "withdraw", "estimate"]
ENTRIES = get_args(Entry)
"""The actions with a form of their own."""
_AGAIN = Phrase("Correct the entry.")


LABELS = {
    "location": Phrase("Market location"),
    "day": Phrase("Day"),
    "value": Phrase("What the register shows"),
    "obis": Phrase("Register (OBIS code)"),
    "meter": Phrase("Meter number"),
    "yearly_kwh": Phrase("Use in a year in kWh"),
    "order": Phrase("The order's id"),
    "date": Phrase("Day of the service"),
    "service": Phrase("Service"),
    "quantity": Phrase("Number of times"),
    "amount": Phrase("Amount in €"),
    "text": Phrase("Text on the invoice"),
    "start": Phrase("From"),
    "end": Phrase("Until"),
    "balanced_kwh": Phrase("Balanced volume in kWh"),
    "ct_per_kwh": Phrase("Price in ct/kWh"),
}
"""What forms and their refusals call a field."""


def _number(text: str) -> Decimal:
    if found := re.fullmatch(r"([1-9]\d{0,2})[.,](\d{3})", text):
        whole, fraction = int(found[1] + found[2]), Decimal(f"{found[1]}.{found[2]}0")
        cause = Phrase(
            "{text} could have thousands or decimals; write {whole} or {fraction}",
            text=text,
            whole=whole,
            fraction=fraction,
        )
        raise ValueError(cause)
    return cells.number(text, decimal_mark=None)


_READERS: dict[str, Callable[[str], Any]] = {
    "location": ids.market_location,
    **dict.fromkeys(("day", "date", "start", "end"), cells.day),
    **dict.fromkeys(("value", "yearly_kwh", "quantity", "amount", "balanced_kwh"), _number),
    "ct_per_kwh": cells.small_number,
    "meter": ids.undamaged,
}


def _row(form: Form, *names: str) -> Row:
    return Row("", 0, {name: form[name].strip() for name in names if form.get(name, "").strip()}, decimal_mark=None)


def _checked(built: Record | list[Problem]) -> Record:
    if isinstance(built, list):
        raise Refusal(built[0].cause, _AGAIN)
    return built


def _read(form: Form, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name in (*required, *optional):
        label, text = LABELS.get(name, name), form.get(name, "").strip()
        if not text and name in required:
            raise Refusal(Phrase("The field {name} is empty", name=label), _AGAIN)
        try:
            values |= {name: _READERS.get(name, str)(text)} if text else {}
        except ValueError as error:
            raise Refusal(joined(": ", (label, of_error(error))), _AGAIN) from None
    if not legal_time.FIRST_DAY <= values.get("day", legal_time.FIRST_DAY) < legal_time.LAST_DAY:
        raise Refusal(Phrase("Nothing can be billed for {day}", day=values["day"]), _AGAIN)
    return values


def _reading(form: Form) -> Action:
    given = _read(form, ("location", "day", "obis", "value"), ("meter", "status"))
    if (day := given.pop("day")) > legal_time.day_of(legal_time.now()):
        raise Refusal(Phrase("{day} is yet to come", day=day), _AGAIN)

    def make(_cells: object) -> RegisterRead:
        if ids.channel(given["obis"]) in ids.PROFILE_CHANNELS:
            raise ValueError(Phrase("{obis} is a load profile, and no register", obis=given["obis"]))
        read_at = utc(day_start_s(day, commodity_of(given["obis"])))
        return RegisterRead(**given, read_at=read_at, delivery=Delivery(delivered_at=read_at))

    return actions.EnterReading(given["location"], _checked(_row(form).build(make, {})))


def _order(form: Form) -> Action:
    of_an_imbalance = ("start", "end", "balanced_kwh", "ct_per_kwh")
    needed = ("order", "date", "service", *(of_an_imbalance if form.get("service") == IMBALANCE else ()))
    _read(form, needed, ("quantity", "amount", *of_an_imbalance))  # It names a field by its label, not by its column.
    order = _checked(record_tables.order_of(_row(form, *Order.model_fields)))
    return actions.EnterOrder(order.location, order, is_new=not form.get("replaces"))


def as_typed(order: Order, decimal_mark: str) -> dict[str, str]:
    """The form's fields for changing an order. No number has three decimals, which could be read as thousands."""

    def typed(value: object) -> str:
        if not isinstance(value, Decimal):
            return str(value)
        return f"{value:f}".replace(".", decimal_mark) + ("0" if value.as_tuple().exponent == -3 else "")

    return {name: typed(value) for name, value in order.model_dump(exclude_defaults=True).items()} | {"replaces": "yes"}


def _withdrawal(form: Form) -> Action:
    wanted = Wanted(**_read(form, (), ("location", "day", "file")))
    if form.get("everywhere"):
        wanted = wanted._replace(location=None)
    if not (wanted.file or (wanted.location and wanted.day)):
        raise Refusal(Phrase("Neither a day nor a delivery is named"), _AGAIN)
    return actions.Withdraw(wanted)


def _estimate(form: Form) -> Action:
    given = _read(form, (), ("location", "yearly_kwh"))
    if "yearly_kwh" in given and not ("location" in given and 0 <= given["yearly_kwh"] <= 10**8):
        raise Refusal(Phrase("That is no location's use in a year"), _AGAIN)
    return actions.Estimate(given.get("location", ""), given.get("yearly_kwh"))


def _approval(form: Form) -> Action:
    if form.get("all"):
        return actions.Approve(None)
    chosen = (
        [form["only"]] if form.get("only") else [name.removeprefix("at:") for name in form if name.startswith("at:")]
    )
    if not chosen:
        raise Refusal(Phrase("No draft is chosen"), Phrase("Tick the locations whose drafts you approve."))
    return actions.Approve(tuple(chosen))


def _release(form: Form) -> Action:
    given = _read(form, ("location", "day", "token"))
    return actions.Release(given["location"], given["day"], given["token"])


ACTIONS: dict[str, Callable[[Form], Action]] = {
    "run": lambda _form: actions.Run(),
    "release": _release,
    "approve": _approval,
    "withdraw": _withdrawal,
    "estimate": _estimate,
    "reading": _reading,
    "order": _order,
    "instalment": lambda form: actions.AdjustInstalment(**_read(form, ("location",))),
    "correct": lambda form: actions.Correct(**_read(form, ("number",))),
    "uphold": lambda form: actions.Uphold(**_read(form, ("number",))),
    "reissue": lambda form: actions.Reissue(**_read(form, ("number",))),
    "read-answers": lambda form: ReadAnswers(**_read(form, ("name",))),
    "set-aside": lambda form: SetAside(**_read(form, ("name",))),
}
"""By the name in a form's address. Each raises Refusal."""


def _reading_options(form: Form) -> dict[str, Any]:
    """A meter file's answers, as a [[source]] table would have them. Raises Refusal."""
    filled = {name: text.strip() for name, text in form.items() if text.strip()}
    answers: dict[str, Any] = {name: filled[name] for name in SourceOptions.model_fields if name in filled}
    if columns := {name.removeprefix("columns:"): text for name, text in filled.items() if name.startswith("columns:")}:
        answers["columns"] = columns
    if doubts := [name.removeprefix("accept:") for name in filled if name.startswith("accept:")]:
        answers["accept"] = doubts
    _checked(_row(form).build(lambda _cells: SourceOptions.model_validate(answers), {}))
    return answers


def choices(form: Form, before: Choices) -> Choices:
    """What the clerk now says about an uploaded file. Raises Refusal."""
    if not all(text.isprintable() for pair in form.items() for text in pair):
        raise Refusal(Phrase("An answer is not one line of text"), _AGAIN)
    if (kind := form.get("kind", before.kind)) not in file_kinds.IN_A_WORKSPACE:
        raise Refusal(Phrase("There is no such kind of file"), _AGAIN)
    if kind != before.kind:
        return Choices(kind=kind)
    if kind == file_kinds.PRICE_LIST:
        return before.but(answers={name: form.get(name, "").strip() for name in ("name", "year")})
    below = form.get("below", before.below)
    if below not in ("", before.below) and any(safe_name(part) != part for part in below.split("/")):
        raise Refusal(Phrase("That is no folder within readings/"), _AGAIN)
    return before.but(
        answers=_reading_options(form) if kind == file_kinds.METER else {}, below=below, mends="mends" in form
    )
