"""The streaming system's settings, all from the environment."""

import ssl
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, FilePath, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from netzbill.phrases import Phrase, joined
from netzbill.problems import Problem, Unusable


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="NETZBILL_", env_ignore_empty=True, frozen=True)

    kafka: str
    kafka_tls: bool = False
    kafka_ca_file: FilePath | None = None
    kafka_cert_file: FilePath | None = None
    kafka_key_file: FilePath | None = None
    kafka_user: str | None = None
    kafka_password: SecretStr | None = None
    kafka_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    database_url: SecretStr | None = None
    redis_url: SecretStr | None = None
    prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,100}$")] = "netzbill"
    partitions: Annotated[int, Field(ge=1)] = 6
    replicas: int = -1
    """-1: the broker's default."""
    session_timeout_s: Annotated[float, Field(ge=1, le=60)] = 10
    metrics_host: str = "127.0.0.1"
    metrics_port: Annotated[int, Field(ge=0, le=65535)] | None = None
    metrics_refresh_s: Annotated[float, Field(gt=0)] = 15
    documents_dir: Path | None = None
    document_formats: str = "pdf"
    market_dir: Path | None = None
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.kafka_user is None) != (self.kafka_password is None):
            raise ValueError("NETZBILL_KAFKA_USER and NETZBILL_KAFKA_PASSWORD go together")
        if not self.kafka_tls and (self.kafka_ca_file or self.kafka_cert_file):
            raise ValueError("a Kafka certificate is given, but NETZBILL_KAFKA_TLS is not true")
        return self

    @property
    def brokers(self) -> list[str]:
        return [broker.strip() for broker in self.kafka.split(",")]

    def tls_context(self) -> ssl.SSLContext | None:
        if not self.kafka_tls:
            return None
        context = ssl.create_default_context(cafile=self.kafka_ca_file)
        if self.kafka_cert_file:
            context.load_cert_chain(self.kafka_cert_file, self.kafka_key_file)
        return context

    def kafka_client(self) -> dict[str, Any]:
        """The arguments that kafka-python's and aiokafka's clients share."""
        protocol = "SSL" if self.kafka_tls else "PLAINTEXT"
        arguments = {
            "bootstrap_servers": self.brokers,
            "security_protocol": protocol,
            "ssl_context": self.tls_context(),
        }
        if self.kafka_password:
            arguments |= {
                "security_protocol": f"SASL_{protocol}",
                "sasl_mechanism": self.kafka_mechanism,
                "sasl_plain_username": self.kafka_user,
                "sasl_plain_password": self.kafka_password.get_secret_value(),
            }
        return arguments


_REMEDY = Phrase("`make up` writes the settings to .local/env; load them with `set -a; . .local/env; set +a`.")


def needed(secret: SecretStr | None, name: str) -> str:
    if secret is None:
        raise Unusable([Problem(Phrase("{name} is not set", name="NETZBILL_" + name), _REMEDY)])
    return secret.get_secret_value()


def from_environment() -> Settings:
    try:
        return Settings()
    except ValidationError as invalid:
        problems = []
        for error in invalid.errors(include_input=False):
            name = f"NETZBILL_{str(error['loc'][0]).upper()}" if error["loc"] else "The settings"
            missing = error["type"] == "missing"
            problems.append(
                Problem(Phrase("{name} is not set", name=name), _REMEDY)
                if missing
                else Problem(joined(": ", (name, error["msg"])), "")
            )
        raise Unusable(problems) from None
