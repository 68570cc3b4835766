"""What a clerk decides and signs, and the billing that follows; for the commands and the console alike.

In a workspace, approving, withdrawing and reissuing first take in what is new, so that nothing stale is issued.
"""

from collections.abc import Callable, Collection, Iterable, MutableSequence, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import chain
from pathlib import Path

from sqlalchemy import Connection

from netzbill import legal_time
from netzbill.contracts import Site
from netzbill.derived import Event
from netzbill.documents import Document
from netzbill.phrases import Phrase
from netzbill.prices.catalog import Catalog
from netzbill.problems import Problem, Refusal
from netzbill.runtime import outbox
from netzbill.signatures import Signature
from netzbill.storage.catalogs import CatalogReader
from netzbill.storage.database import Database, library_on
from netzbill.storage.stored_contracts import contracts_of
from netzbill_aggregator import approving, ledger, reissuing
from netzbill_aggregator.handler import Aggregator, OpenMarket
from netzbill_intake.facts import Adjustment
from netzbill_intake.handler import Intake
from netzbill_intake.store import household_store, period_store, withdrawal_store
from netzbill_intake.store.household_store import Missing
from netzbill_intake.store.withdrawal_store import Wanted as Wanted
from netzbill_intake.store.withdrawal_store import Withdrawn
from netzbill_operations import billing_run, ledgers, market, recovery
from netzbill_operations.pipeline import Pipeline, documents_of
from netzbill_reports import exchange, invoices
from netzbill_reports.quotes import instalments
from netzbill_reports.quotes.instalments import NoProposal, Proposal
from netzbill_workspace.folder import Workspace


def release(
    database: Database, location: str, day: date, by: str, reason: str, token: str | None = None
) -> tuple[str, Sequence[Document] | None]:
    """What was accepted, and the documents issued; None where the running services will issue them.

    Raises Refusal if nothing can be released.
    """
    signature = Signature(by, reason, legal_time.now())

    def accept(connection: Connection) -> None:
        accepted.append(period_store.release(connection, location, day, signature, token).message)

    accepted: list[str] = []
    desk = Desk(database, None)
    desk.decide_and_bill(accept)
    return accepted[0], None if ledgers.is_streaming() else desk.issued


@dataclass
class Desk:
    """One command's decisions, and what has come of them."""

    database: Database
    workspace: Workspace | None
    """None where there is no folder to take in from."""
    issued: MutableSequence[Document] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    exchange: list[str] = field(default_factory=list)
    """What has come from suppliers and gone to them, in words."""
    progress: billing_run.Progress = lambda _step, _done, _total: None

    @property
    def leaves_billing_to_the_services(self) -> bool:
        """A rehearsal does their work itself."""
        return ledgers.is_streaming() and not self.database.is_rehearsal

    def decide_and_bill(self, decide: Callable[[Connection], object] = lambda _connection: None) -> None:
        if self.workspace:
            run = partial(billing_run.run, self.database, self.workspace, lambda _connection: None)
            outcome = run(decide=decide, on_document=self.issued.append, progress=self.progress)
            known = {(one.file, one.row, one.cause) for one in self.problems}  # A second run finds them again.
            self.problems += [one for one in outcome.problems if (one.file, one.row, one.cause) not in known]
            self.exchange += outcome.exchange
            return
        with self.database.writing() as connection:
            if self.leaves_billing_to_the_services:
                decide(connection)
                return
            pipeline = Pipeline(connection, open_market=self._market)
            list(pipeline.apply_new_rules())
            decide(connection)
            self.issued += chain.from_iterable(pipeline.settle_due())
            if ledgers.is_streaming():
                from netzbill_operations.market.in_process import Round

                self.issued += chain.from_iterable(Round(connection, Path(), legal_time.now, True).send(pipeline))

    @property
    def _market(self) -> OpenMarket:
        return market.with_outbox if self.workspace or ledgers.is_streaming() else market.without_outbox

    def take_in(self, events_at: Callable[[datetime], Iterable[Event]]) -> None:
        """Input that lies in no workspace, dated after all that was waiting.

        The services get it through Kafka, which keeps it for a restore.
        """

        def accept(connection: Connection) -> None:
            billing_run.accept(connection, Intake(), events_at(billing_run.next_date(connection)))

        if not self.leaves_billing_to_the_services:
            self.decide_and_bill(accept)
            return
        from netzbill.runtime.broker import Publisher
        from netzbill.runtime.settings import from_environment
        from netzbill.runtime.topics import published

        with Publisher(from_environment()) as publisher:
            publisher.send(map(published, events_at(legal_time.now())))

    def _announce(self, connection: Connection, events: list[Event]) -> None:
        if ledgers.is_streaming():
            outbox.add(connection, "aggregator", events)
        self.issued += documents_of(events)

    def approve(self, wanted: Collection[str] | None, signature: Signature) -> tuple[int, int]:
        """Approves what waits at these locations, or at all. Returns how many drafts it has, and how many lapsed."""
        with self.database.reading() as connection:
            seen = approving.awaited(connection, wanted)
        if unknown := sorted(set(wanted or ()) - seen.keys()):
            raise Refusal(
                Phrase("No draft of {location} waits for approval", location=unknown[0][:40]),
                Phrase("See `netzbill status`."),
            )
        if not seen:
            return 0, 0
        self.decide_and_bill()
        with self.database.writing() as connection:
            approved = approving.approve(connection, seen, signature)
            last_serial, _ = ledger.lock(connection)
        self._issue_what_is_due()
        if self.leaves_billing_to_the_services:  # The aggregator's timer may have been quicker.
            with self.database.reading() as connection:
                since = invoices.find(connection, invoices.Filter(after_serial=last_serial))
                self.issued.clear()
                self.issued.extend(document for document in since if document.location in seen)
        if self.workspace and self.workspace.catalog.parties.on_edifact:
            self.decide_and_bill()
        return approved, sum(map(len, seen.values())) - approved

    def _issue_what_is_due(self) -> None:
        while True:
            with self.database.writing() as connection:
                if (events := Aggregator(library_on(connection), self._market).settle_due(connection)) is None:
                    return
                self._announce(connection, events)

    def record(self, decide: Callable[[Connection], list[Event]]) -> None:
        """A decision about the correspondence with suppliers."""
        self.decide_and_bill(lambda connection: self._announce(connection, decide(connection)))

    def release(self, location: str, day: date, token: str, signature: Signature) -> None:
        self._decide_on_what_is_billed(
            lambda connection, _: period_store.release(connection, location, day, signature, token)
        )

    def read_answers(self, path: Path) -> None:
        from netzbill_operations.market import inbox

        def take(connection: Connection) -> list[Event]:
            name = f"{path.resolve().parent.name}/{path.name}"
            taken = inbox.take_file(connection, path, name, legal_time.now(), skips_unknown=True)
            inbox.forget_refusal(connection, name)
            passed_over.extend(taken.problems)
            self.exchange += exchange.summary(connection, taken.events)
            return taken.events

        passed_over: list[Problem] = []
        self.record(take)
        self.problems = [problem for problem in self.problems if Path(problem.file).name != path.name] + passed_over

    def _end_their_drafts(self, connection: Connection, locations: Collection[str]) -> None:
        """Intake or a pricing service may be away, and the aggregator would meanwhile issue what has been overruled."""
        if self.leaves_billing_to_the_services:
            announced = Intake().review_now(connection, locations)
            outbox.add(connection, "intake", announced)
            self._announce(connection, Aggregator(library_on(connection), self._market).handle(connection, announced))

    def _copy_to_kafka(self) -> None:
        """For a decision whose loss would bill something else. Intake would send it too, but may be away."""
        if not self.leaves_billing_to_the_services:
            return
        from netzbill.runtime import faults, pairing, topics
        from netzbill.runtime.broker import Publisher
        from netzbill.runtime.settings import from_environment

        with self.database.reading() as connection:
            if (known := pairing.load(connection)) is None:
                return

        def send(messages: Sequence[topics.Message]) -> None:
            with Publisher(from_environment()) as publisher:
                publisher.send(topics.stamped(message, known.epoch) for message in messages)

        try:
            outbox.relay(self.database, "intake", send)
        except Exception as error:
            if not faults.is_passing(error):
                raise
            cause = Phrase(
                "The decision is stored, but Kafka has no copy of it yet: {fault}", fault=faults.summary(error)
            )
            remedy = Phrase("Intake will send it. If the database is restored before that, repeat the decision.")
            self.problems.append(Problem(cause, remedy, warning=True))

    def withdraw(self, wanted: Wanted, signature: Signature) -> Withdrawn:
        withdrawn: list[Withdrawn] = []

        def take_back(connection: Connection) -> None:
            withdrawn.append(withdrawal_store.withdraw(connection, wanted, signature))
            self._end_their_drafts(connection, withdrawn[0].locations)

        self.decide_and_bill(take_back)
        self._copy_to_kafka()
        return withdrawn[0]

    def _decide_on_what_is_billed(self, decide: Callable[[Connection, Catalog], object]) -> None:
        """For a decision that depends on how the new input has turned out."""

        def with_catalog(connection: Connection) -> None:
            if (catalog := CatalogReader().current(connection)) is None:
                raise Refusal(Phrase("Nothing has been billed yet"), Phrase("Run `netzbill bill` first."))
            decide(connection, catalog)

        self.decide_and_bill()
        self.decide_and_bill(with_catalog)
        self._copy_to_kafka()

    def estimate(self, location: str | None, yearly_kwh: Decimal | None, signature: Signature) -> list[Missing]:
        """Of one location, or of all whose reading is overdue. Returns those too that lack a basis, and so are left."""
        found: list[Missing] = []

        def ask(connection: Connection, catalog: Catalog) -> None:
            if location:
                found.append(household_store.missing_at(connection, location, yearly_kwh, signature))
            else:
                latest = legal_time.day_of(signature.at) - (catalog.policy.reading_window_days + 1) * legal_time.DAY
                found.extend(household_store.missing_readings(connection, latest))
            possible = [one for one in found if not one.needs_yearly_use]
            household_store.estimate(connection, possible, yearly_kwh, signature)

        self._decide_on_what_is_billed(ask)
        return found

    def adjust_instalments(self, wanted: Collection[str] | None, signature: Signature) -> list[Proposal | NoProposal]:
        found: list[Proposal | NoProposal] = []

        def adjust(connection: Connection, catalog: Catalog) -> None:
            found.extend(instalments.proposals(connection, wanted, catalog, legal_time.day_of(signature.at)))
            amounts = {
                one.location: Adjustment(one.first_day, one.agreed_eur, one.amount_eur, one.invoice)
                for one in found
                if isinstance(one, Proposal)
            }
            household_store.adjust(connection, amounts, signature)
            self._end_their_drafts(connection, amounts)

        self._decide_on_what_is_billed(adjust)
        return found

    def reissue(self, numbers: Sequence[str], signature: Signature) -> None:
        self.decide_and_bill()
        with self.database.writing() as connection:
            signature = replace(signature, at=legal_time.now())
            events, periods = reissuing.reissue(connection, numbers, partial(_site, connection), signature)
            self._announce(connection, events)
            recovery.announce_these_again(connection, periods, signature.at)
        if periods:
            self.decide_and_bill()


def _site(connection: Connection, document: Document) -> Site | None:
    """Today's address in the contract row of the document's own days. A later row may name a later tenant."""
    rows = contracts_of(connection, document.location)
    own = [row for row in rows if row.start <= document.period_end and row.supplier == document.supplier.market_id]
    return own[-1].site if own else document.site
