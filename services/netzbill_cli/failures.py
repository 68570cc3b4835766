"""Faults of the surroundings, such as a full disk or an absent server, as messages rather than tracebacks."""

from netzbill.problems import Problem, family_of
from netzbill.secrets import without_secrets

_NOT_ALLOWED = ("42501", "25006")
_AGAIN = "Nothing half-done was kept; run the command again once that is mended."


def explain(error: Exception) -> Problem | None:
    """None for what is a fault of netzbill itself."""
    family = family_of(error)
    detail = without_secrets(str(getattr(error, "orig", error)).strip().partition("\n")[0])
    if family & {"sqlalchemy.exc.OperationalError", "sqlalchemy.exc.InterfaceError", "sqlite3.OperationalError"}:
        return Problem(f"The database cannot be used: {detail}", _AGAIN)
    if getattr(getattr(error, "orig", None), "sqlstate", None) in _NOT_ALLOWED:
        return Problem(f"The database refuses: {detail}", "Use a role that owns the database, on its primary server.")
    if "file is not a database" in detail or "malformed" in detail:
        return Problem(f"The ledger is damaged: {detail}", "Restore it from a backup.")
    if "kafka.errors.KafkaError" in family:
        return Problem(f"Kafka cannot be used: {detail}", "Check NETZBILL_KAFKA and its login, then run this again.")
    if isinstance(error, OSError):
        return Problem(f"{error.filename or 'A file'} cannot be used: {error.strerror or detail}", _AGAIN)
    return None
