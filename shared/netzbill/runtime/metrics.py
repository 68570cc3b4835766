"""What every worker counts. No label takes a value from an event's free text, so all are bounded."""

from collections import Counter as Tally
from collections.abc import Sequence

from prometheus_client import Counter, Gauge, Histogram, disable_created_metrics

from netzbill.derived import Event
from netzbill.events import DocumentIssued, ResendRequested

disable_created_metrics()  # type: ignore[no-untyped-call]

RECEIVED = Counter("netzbill_events_received", "Events taken from Kafka, repeats included.", ["type"])
EMITTED = Counter("netzbill_events_emitted", "Events that handlers have produced.", ["type"])
DEAD_LETTERS = Counter("netzbill_dead_letters", "Messages set aside because they cannot be handled.")
RETRIES = Counter("netzbill_retries", "Steps repeated because a server was away.")
STATE_REBUILDS = Counter("netzbill_state_rebuilds", "Years asked for again because running state was missing.")
EXPORTS_REFUSED = Counter("netzbill_exports_refused", "Documents that a configured format cannot carry.")
BATCH_SECONDS = Histogram("netzbill_batch_duration_seconds", "From taking a batch to acknowledging it.")
TO_INVOICE_SECONDS = Histogram(
    "netzbill_time_to_invoice_seconds",
    "From intake finding a period complete to its invoice.",
    buckets=(0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 900, 3600),
)
LAG = Gauge("netzbill_consumer_lag", "Messages that this service has not yet committed.", ["topic"])
HALTED = Gauge("netzbill_halted", "Whether this worker waits for `netzbill recover`.")
DEPENDENCY_UP = Gauge("netzbill_dependency_up", "Whether a server that this worker needs answers.", ["dependency"])


def _count_by_type(counter: Counter, events: Sequence[Event]) -> None:
    for name, count in Tally(event.type for event in events).items():
        counter.labels(name).inc(count)


def count_received(events: Sequence[Event]) -> None:
    _count_by_type(RECEIVED, events)


def count_results(events: Sequence[Event]) -> None:
    _count_by_type(EMITTED, events)
    for event in events:
        if isinstance(event, ResendRequested):
            STATE_REBUILDS.inc()
        elif isinstance(event, DocumentIssued) and event.measured_at:
            TO_INVOICE_SECONDS.observe(max((event.document.issued_at - event.measured_at).total_seconds(), 0))
