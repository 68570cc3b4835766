"""Who has decided something, and why. Releases, approvals and withdrawals are all signed."""

from dataclasses import dataclass
from datetime import datetime

from netzbill.phrases import Phrase
from netzbill.problems import Refusal


@dataclass(frozen=True)
class Signature:
    by: str
    reason: str
    at: datetime

    def __post_init__(self) -> None:
        if not self.by.strip() or not self.reason.strip():
            raise Refusal(Phrase("This needs a name and a reason"), Phrase("Say who decides, and why."))
        if not (self.by + self.reason).isprintable() or len(self.by) > 100 or len(self.reason) > 500:
            raise Refusal(
                Phrase("The name or the reason is not one short line"), Phrase("Keep them to 100 and 500 characters.")
            )
