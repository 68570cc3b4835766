"""A workspace folder as the events that billing takes in."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from functools import cache, cached_property
from pathlib import Path

from netzbill.accounts import Accounts
from netzbill.derived import Event
from netzbill.events import CatalogPublished, ContractsPublished, OrderPlaced
from netzbill.orders import Order
from netzbill.parties import Logo, Operator, Parties
from netzbill.phrases import Phrase, of_error
from netzbill.prices.catalog import Catalog, Policy
from netzbill.problems import Problem, Unusable
from netzbill.readings import MeterEvent
from netzbill.text import for_shell
from netzbill_meter_files.options import SourceOptions
from netzbill_workspace import (
    cells,
    contract_table,
    file_names,
    logo_file,
    profile_table,
    record_tables,
    sheet_files,
    sheet_warnings,
    unread_files,
)
from netzbill_workspace.contract_table import ContractTable
from netzbill_workspace.toml_file import TomlFile

SETTINGS = "netzbill.toml"
ANSWERS = "console-answers.toml"
"""[[source]] tables that the console writes. They stand apart, so that no edit of the settings can lose them."""
CONFIGURATION = (
    SETTINGS,
    "suppliers.csv",
    "contracts.csv",
    "municipalities.csv",
    "reserve.csv",
    "orders.csv",
    "opening.csv",
    "instalments.csv",
    profile_table.FILE,
    ANSWERS,
)


@dataclass
class Workspace:
    folder: Path
    catalog: Catalog
    read_contracts: Callable[[], ContractTable]
    """Reads them at most once."""
    orders: list[Order]
    sources: list[tuple[str, SourceOptions]]
    other_problems: list[Problem]
    """Those that do not come from reading the contracts."""
    digest: str | None
    """Of all files of the configuration. None if one cannot be read."""
    stand_ins: Mapping[Path, Path | None] = field(default_factory=dict)
    """For a rehearsal: the files that are read in place of these meter files; None for one that is to go."""

    @property
    def contracts(self) -> ContractTable:
        return self.read_contracts()

    @property
    def problems(self) -> list[Problem]:
        """Of the configuration: refused rows, and warnings."""
        return self.other_problems + self.contracts.problems

    @cached_property
    def _is_gas(self) -> dict[str | None, bool]:
        rows = [row for terms in self.contracts.terms.values() for row in terms.contracts]
        return {name: row.commodity == "gas" for row in rows for name in (row.location, row.metering_point)}

    def is_gas(self, metered_id: str) -> bool | None:
        """None if no contract names it."""
        return self._is_gas.get(metered_id)

    def configuration(self, at: datetime, with_contracts: bool = True) -> Iterator[Event]:
        yield CatalogPublished(published_at=at, catalog=self.catalog)
        for location, terms in self.contracts.terms.items() if with_contracts else ():
            may_lack_rows = self.contracts.may_lack_rows
            yield ContractsPublished(location=location, published_at=at, terms=terms, may_lack_rows=may_lack_rows)
        for order in self.orders:
            yield OrderPlaced(location=order.location, placed_at=at, order=order)

    def meter_files(self) -> list[Path]:
        present = sheet_files.files_in(self.folder / "readings")
        if not self.stand_ins:
            return present
        return sorted(path for path in {*present, *self.stand_ins} if self.stand_ins.get(path, path))

    def name_of(self, path: Path) -> str:
        name = path.relative_to(self.folder).as_posix()
        return "".join(letter if letter.isprintable() else "?" for letter in name)

    def options_for(self, path: Path) -> SourceOptions:
        """Of several [[source]] tables that match, each later one adds to the earlier."""
        name = path.relative_to(self.folder).as_posix().partition("/")[2].lower()
        options = SourceOptions()
        for pattern, answers in self.sources:
            if fnmatchcase(name, pattern.lower()):
                options = options.but(**{field: getattr(answers, field) for field in answers.model_fields_set})
        return options

    def read(self, path: Path, seen_at: datetime, copy: Path | None = None) -> Iterator[MeterEvent | Problem]:
        """With `copy`, that file is read in place of the one whose name and settings apply."""
        from netzbill_meter_files.reader import read_events  # A run with nothing new needs no reader.

        options = self.options_for(path)
        return read_events(
            copy or self.stand_ins.get(path) or path,
            name=self.name_of(path),
            seen_at=seen_at,
            options=options,
            is_gas=self.is_gas,
            sightings=True,
        )


def rising(clock: Callable[[], datetime], after: datetime | None = None) -> Iterator[datetime]:
    """Dates for undated files: the time at which each is read, and never the same twice."""
    while True:
        after = max(clock(), after + timedelta(milliseconds=1)) if after else clock()
        yield after


def _sources(settings: TomlFile) -> Iterator[tuple[str, SourceOptions]]:
    tables = settings.data.get("source", [])
    if not isinstance(tables, list):
        raise Unusable(
            [settings.problem(["source"], Phrase("source is no list of tables"), Phrase("Head each with [[source]]."))]
        )
    for index, table in enumerate(tables):
        if not isinstance(table, dict) or not isinstance(table.get("files"), str):
            remedy = Phrase('Give a pattern below readings/, such as files = "portal/*.csv".')
            raise Unusable([settings.problem(["source", index], Phrase("a [[source]] does not say its files"), remedy)])
        answers = {key: value for key, value in table.items() if key != "files"}
        yield table["files"], settings.validate(SourceOptions, answers, ["source", index])


def _operator(settings: TomlFile) -> Operator:
    operator = settings.validate(Operator, settings.data.get("operator", {}), ["operator"])
    try:
        return operator.but(postcode=cells.postcode(operator.postcode, operator.country))
    except ValueError as error:
        raise Unusable(
            [settings.problem(["operator", "postcode"], of_error(error), Phrase("Write it in quotes."))]
        ) from None


def _logo(folder: Path, settings: TomlFile, name: str) -> Logo:
    try:
        return logo_file.read(logo_file.path_of(folder, name))
    except ValueError as error:
        remedy = Phrase("Save the logo in the workspace as PNG or JPEG, and give that file's name.")
        raise Unusable([settings.problem(["operator", "logo"], of_error(error), remedy)]) from None


def _logo_files(folder: Path) -> list[Path]:
    """The one that the settings name, as far as they can be read."""
    try:
        operator = _settings(folder).data.get("operator")
        name = operator.get("logo") if isinstance(operator, dict) else None
        found = [logo_file.path_of(folder, name)] if name and isinstance(name, str) else []
        return [path for path in found if path.is_file()]
    except (Unusable, OSError):
        return []


def unread(folder: Path) -> list[Problem]:
    return unread_files.warnings(folder, [*CONFIGURATION, *(path.name for path in _logo_files(folder))])


def _gas_id_warnings(settings: TomlFile, parties: Parties, contracts: ContractTable) -> Iterator[Problem]:
    rows = (row for terms in contracts.terms.values() for row in terms.contracts)
    if parties.operator.lacks_gas_id and any(r.supplier in parties.on_edifact and r.commodity == "gas" for r in rows):
        cause = Phrase("gas_market_id is missing, so the messages for gas go out under market_id")
        yield settings.problem(["operator"], cause, Phrase("Enter the id that the DVGW has given you."), warning=True)


def _settings(folder: Path) -> TomlFile:
    path = file_names.find(folder / SETTINGS)
    return TomlFile(path, path.name)


def _accounts(settings: TomlFile) -> Accounts | None:
    return settings.validate(Accounts, settings.data["datev"], ["datev"]) if "datev" in settings.data else None


def accounts_in(folder: Path) -> Accounts | None:
    """As the settings have them now, whether or not they have been taken in. Raises Unusable."""
    return _accounts(_settings(folder))


def is_workspace(folder: Path) -> bool:
    return bool(file_names.spellings(folder / SETTINGS))


def configuration_files(folder: Path) -> list[Path]:
    """All that `load` reads."""
    tables = [path for name in CONFIGURATION for path in file_names.spellings(folder / name)]
    return tables + _logo_files(folder) + sheet_files.files_in(folder / "sheets")


def _digest(folder: Path) -> str | None:
    digest = hashlib.sha256()
    try:
        for path in configuration_files(folder):
            with path.open("rb") as file:
                digest.update(os.fsencode(path.relative_to(folder)) + hashlib.file_digest(file, "sha256").digest())
    except OSError:
        return None
    return digest.hexdigest()


def load(folder: Path, defers_contracts: bool = False) -> Workspace:
    """Raises Unusable where nothing can be billed safely; for deferred contracts, when they are first asked for."""
    if not folder.is_dir():
        remedy = Phrase("`netzbill init {folder}` writes a workspace.", folder=for_shell(folder))
        raise Unusable([Problem(Phrase("There is no folder {folder}", folder=folder), remedy)])
    settings = _settings(folder)
    digest = _digest(folder)
    if unknown := sorted(settings.data.keys() - {"operator", "billing", "datev", "source"}):
        remedy = Phrase("The tables are [operator], [billing], [datev] and [[source]].")
        raise Unusable([settings.problem([unknown[0]], Phrase("{name} is not known", name=unknown[0]), remedy)])
    operator = _operator(settings)
    if logo := _logo(folder, settings, operator.logo) if operator.logo else None:
        operator = operator.but(logo=logo.fingerprint)
    policy = settings.validate(Policy, settings.data.get("billing", {}), ["billing"])
    price_files = sheet_files.read_all(folder)
    prices = sheet_files.prices_of(price_files)
    problems = [
        w for entry in price_files if not entry.shipped for w in sheet_warnings.warnings(entry, prices.national)
    ]
    problems += sheet_files.empty_files(folder)
    suppliers = record_tables.read_suppliers(folder, problems)
    parties = Parties(operator=operator, suppliers=suppliers)
    profiles = profile_table.read(folder, problems)
    catalog = Catalog(
        prices=prices, parties=parties, policy=policy, profiles=profiles, datev=_accounts(settings), logo=logo
    )

    @cache
    def read_contracts() -> ContractTable:
        contracts = contract_table.read(folder, catalog)
        contracts.problems += _gas_id_warnings(settings, parties, contracts)
        return contracts

    if not defers_contracts:
        read_contracts()
    return Workspace(
        folder,
        catalog,
        read_contracts,
        record_tables.read_orders(folder, prices, problems),
        [
            *_sources(settings),
            *(one for path in file_names.spellings(folder / ANSWERS) for one in _sources(TomlFile(path, path.name))),
        ],
        problems + unread(folder),
        digest,
    )
