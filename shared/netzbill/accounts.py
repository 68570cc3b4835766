"""The [datev] table of netzbill.toml: whose books these are, and which account takes what."""

import re
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from netzbill.model import Model
from netzbill.parties import MarketId
from netzbill.phrases import Phrase
from netzbill.problems import Refusal

STANDARD_VAT_PERCENT = 19
_NETWORK_CHARGE = ("capacity", "energy", "base", "reserve", "reduction", "overrun")
_DEFAULTS: dict[str, tuple[int, int]] = {
    **dict.fromkeys(_NETWORK_CHARGE, (8400, 4400)),
    "metering": (8401, 4401),
    "concession": (8402, 4402),
    "levy_kwkg": (8403, 4403),
    "levy_19": (8404, 4404),
    "levy_offshore": (8405, 4405),
    "levy_ablav": (8406, 4406),
    "reactive": (8407, 4407),
    "service": (8408, 4408),
    "imbalance": (8409, 4409),
    "instalment": (1718, 3272),
    "vat": (1776, 3806),
    "municipal_discount": (8200, 4200),
    "interest": (2650, 7100),
    "untaxed": (2700, 4830),
    "revenue_7": (8300, 4300),
    "instalment_7": (1711, 3260),
    "vat_7": (1771, 3801),
    "revenue_16": (8340, 4340),
    "instalment_16": (1717, 3270),
    "vat_16": (1775, 3805),
}
"""In SKR03 and SKR04. A key that ends in a number is for that rate of VAT."""
_OF_ANY_RATE = re.compile(r"(revenue|instalment|vat)_\d+")
_DEFAULT_DIGITS = 4


def _chart(value: object) -> object:
    return f"SKR0{match[1]}" if (match := re.fullmatch(r"(?:SKR ?)?0?([34])", str(value).upper())) else value


class Accounts(Model):
    adviser: Annotated[int, Field(ge=1001, le=9_999_999)]
    client: Annotated[int, Field(ge=1, le=99_999)]
    chart: Annotated[Literal["SKR03", "SKR04"], BeforeValidator(_chart)] = "SKR03"
    first_month: Annotated[int, Field(ge=1, le=12)] = 1
    """Of the fiscal year."""
    account_digits: Annotated[int, Field(ge=4, le=8)] = _DEFAULT_DIGITS
    """Of a general ledger account. A debtor's has one more."""
    accounts: dict[str, int] = Field(default_factory=dict)
    debtors: dict[MarketId, int] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_valid_numbers(self) -> Self:
        for key, account in self.accounts.items():
            if key not in _DEFAULTS and not _OF_ANY_RATE.fullmatch(key):
                raise ValueError(
                    Phrase(
                        "there is no account for {key}; the keys are {defaults}", key=key, defaults=", ".join(_DEFAULTS)
                    )
                )
            if not 0 < account < 10**self.account_digits:
                raise ValueError(
                    Phrase(
                        "the account {account} for {key} must have at most {account_digits} digits",
                        account=account,
                        key=key,
                        account_digits=self.account_digits,
                    )
                )
        for supplier, account in self.debtors.items():
            if account not in (numbers := self._debtors_numbers):
                raise ValueError(
                    Phrase(
                        "the debtor {account} of {supplier} must lie from {lowest} to {highest}",
                        account=account,
                        supplier=supplier,
                        lowest=numbers[0],
                        highest=numbers[-1],
                    )
                )
        return self

    @property
    def _debtors_numbers(self) -> range:
        return range(10**self.account_digits, 7 * 10**self.account_digits)

    def debtor(self, supplier: str) -> int:
        """Unless it is set, it follows from the id alone, so that it never changes between exports."""
        numbers = self._debtors_numbers
        return self.debtors.get(supplier) or numbers[int(supplier) % len(numbers)]

    def account(self, key: str, vat_percent: Decimal) -> int:
        """Raises Refusal. All revenue at another than the standard rate shares one account."""
        if vat_percent not in (0, STANDARD_VAT_PERCENT):
            key = f"{key if key in ('instalment', 'vat') else 'revenue'}_{vat_percent.normalize():f}"
        if key in self.accounts:
            return self.accounts[key]
        if key not in _DEFAULTS:
            raise Refusal(
                Phrase("No account is known for {vat_percent} % VAT", vat_percent=vat_percent),
                Phrase("Set {key} under [datev.accounts].", key=key),
            )
        padding: int = 10 ** (self.account_digits - _DEFAULT_DIGITS)
        return _DEFAULTS[key][self.chart == "SKR04"] * padding
