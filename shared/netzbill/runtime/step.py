"""What happens to one batch of messages, and in which order. This order is the guarantee."""

import logging
from collections.abc import Callable, Sequence

from pydantic import ValidationError

from netzbill.derived import Event
from netzbill.model import fingerprint
from netzbill.phrases import as_column, joined, of_error
from netzbill.runtime import admission, faults, metrics
from netzbill.runtime.faults import Patience
from netzbill.runtime.outbox import Send
from netzbill.runtime.service import Service
from netzbill.runtime.topics import DEAD_LETTERS, MASTER_DATA, MAX_EVENT_BYTES, UPGRADE_KEY, Message
from netzbill.secrets import without_secrets

_log = logging.getLogger(__name__)


def process(
    service: Service, batch: Sequence[Message], send: Send, acknowledge: Callable[[], None], patiently: Patience
) -> None:
    # A crash before the store has changed nothing. The batch comes again.
    results = store(service, batch, patiently)
    # A crash here: the batch comes again. A stateless service answers it anew; the others' results are in the outbox.
    patiently(lambda: send(results))
    patiently(lambda: service.relay(send))
    # A crash here sends the results twice. Every receiver drops what it has seen.
    acknowledge()


def store(service: Service, batch: Sequence[Message], patiently: Patience) -> list[Message]:
    """The messages to send: a stateless service's results, and a dead letter for each bad message."""
    decoded: list[tuple[Message, Event]] = []
    dead: list[Message] = []
    for message in batch:
        if (message.topic, message.key) == (MASTER_DATA, UPGRADE_KEY):
            continue
        try:
            decoded.append((message, admission.event_of(message)))
        except MemoryError:
            raise
        except Exception as error:
            dead.append(_dead_letter(service, message, _cause(error)))
    patiently(lambda: service.note_admitted(decoded))
    metrics.count_received([event for _, event in decoded])
    return dead + _isolating(service, decoded, patiently) if decoded else dead


def _cause(error: Exception) -> str:
    if not isinstance(error, ValidationError):
        return of_error(error) if isinstance(error, ValueError) else faults.summary(error)
    findings = []
    for one in error.errors()[:3]:
        what = of_error(one["ctx"]["error"]) if one["type"] == "value_error" else one["msg"]
        findings.append(joined(": ", (".".join(map(str, one["loc"][1:])) or "event", what)))
    return joined("; ", findings)


def _isolating(service: Service, decoded: Sequence[tuple[Message, Event]], patiently: Patience) -> list[Message]:
    """Halves a batch that fails, until the one message that cannot be handled stands alone."""
    try:
        return patiently(lambda: service.store([event for _, event in decoded]))
    except MemoryError:
        raise
    except Exception as error:
        if len(decoded) == 1:
            _log.exception("An event for %s cannot be handled", decoded[0][1].location)
            return [_dead_letter(service, decoded[0][0], faults.summary(error))]
    middle = len(decoded) // 2
    return _isolating(service, decoded[:middle], patiently) + _isolating(service, decoded[middle:], patiently)


def _dead_letter(service: Service, message: Message, cause: str) -> Message:
    if (harmless := without_secrets(cause)[:1000]) != cause:
        cause = harmless
    metrics.DEAD_LETTERS.inc()
    _log.error("Dead letter from %s: %s", message.topic, cause)
    # The same message, read again, has the same origin. Offsets alone are used again on a topic that is made anew.
    appended_ms = round(message.appended_at.timestamp() * 1000) if message.appended_at else None
    origin = fingerprint(
        repr((service.name, message.topic, message.partition, message.offset, appended_ms, message.value))
    )
    headers = (
        ("service", service.name),
        ("topic", message.topic),
        ("cause", cause),
        ("origin", origin),
        ("phrase", as_column(cause)),
    )
    # One byte over the limit keeps a cut message from passing as a whole one.
    value = (message.value or b"")[: MAX_EVENT_BYTES + 1]
    key = message.key[:100] if message.key else None
    return Message(DEAD_LETTERS, key, value, tuple((name, text.encode(errors="replace")) for name, text in headers))
