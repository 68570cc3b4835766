"""What the four pricing services have in common: each answers the usage that it prices, with lines or a cause."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from netzbill.derived import Event
from netzbill.events import LinesPriced, Objection, PricingService, RunningState, UsageMeasured
from netzbill.lines import Line
from netzbill.prices.library import Library
from netzbill.problems import NotPriced

Rule = Callable[[UsageMeasured, Library], Iterable[Line]]


def answer(
    service: PricingService,
    measured: UsageMeasured,
    lines: Iterable[Line],
    notices: Sequence[str] = (),
    state_before: RunningState | None = None,
) -> LinesPriced:
    return LinesPriced(
        location=measured.location,
        period=measured.period.key,
        revision=measured.revision,
        service=service,
        lines=tuple(lines),
        notices=tuple(notices),
        state_before=state_before,
    )


def objection(service: PricingService, measured: UsageMeasured, refusal: NotPriced) -> LinesPriced:
    return answer(service, measured, ()).but(objection=Objection.of(refusal.problem.cause, refusal.problem.remedy))


@dataclass(frozen=True)
class StatelessPricer:
    service: PricingService
    rule: Rule
    library: Library

    def price(self, measured: UsageMeasured) -> LinesPriced:
        try:
            return answer(self.service, measured, self.rule(measured, self.library))
        except NotPriced as refusal:
            return objection(self.service, measured, refusal)

    def handle(self, events: Sequence[Event]) -> list[Event]:
        return [self.price(one) for one in events if isinstance(one, UsageMeasured) and self.service in one.priced_by]
