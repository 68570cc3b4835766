"""The public surface as lines of text, one for each thing that a program may rely on.

`python -m tests.interface.surface` prints those that need no server. A release keeps them in `released/COMMIT.txt`.
"""

import json
import re
import tempfile
from enum import EnumType
from pathlib import Path

import typer.main

from netzbill.orders import Order
from netzbill.parties import Operator, Supplier
from netzbill.prices.catalog import Policy
from netzbill.prices.national import National
from netzbill.prices.sheet import Sheet
from netzbill.runtime.settings import Settings
from netzbill_cli import main
from netzbill_console import access, app, users
from netzbill_meter_files.options import SourceOptions
from netzbill_workspace import contract_table
from tests.support.workspaces import Workspace, netzbill
from tools.samples.workspaces import LOCATION, malo

PUBLIC_EVENTS = ("readings_received", "register_read", "delivery_cancelled", "order_placed", "document_issued")
NEEDING_SERVERS = ("metric ", "json dead-letters")
DEMANDS = " is required"
"""Ends the line of something that a caller must give. A new one would break the callers that do not."""


def released():
    return {line for path in Path(__file__).with_name("released").iterdir() for line in path.read_text().splitlines()}


def missing(current, *kinds):
    """The released lines that start with one of these words and are gone."""
    wanted = {line for line in released() if line.startswith(kinds) and not line.endswith(DEMANDS)}
    assert wanted, f"no released line starts with {kinds}"
    return sorted(wanted - set(current))


def new_demands(current):
    """Required flags and fields that were added to a released command, route, event or table."""
    known = released()
    demanded = [line.removesuffix(DEMANDS) for line in current if line.endswith(DEMANDS) and line not in known]
    return [line for line in demanded if re.sub(r"(\[\])?[ .][^ .]+$", "", line) in known]


def commands(command=None, name="command netzbill"):
    command = command or typer.main.get_command(main.app)
    yield name
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    for parameter in command.params:
        for flag in [f"argument-{arguments.index(parameter) + 1}"] if parameter in arguments else parameter.opts:
            yield f"{name} {flag}"
            if isinstance(choices := parameter.type_descriptor.annotation, EnumType):
                yield from (f"{name} {flag} takes {choice}" for choice in choices)
            if parameter.required:
                yield f"{name} {flag}{DEMANDS}"
            elif parameter.default is not None:
                yield f"{name} {flag} defaults to {parameter.default}"
    for word, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{name} {word}")


def schema_lines(path, node, root, is_input):
    """Each field of a JSON Schema with its types, choices and default."""
    if "$ref" in node:
        target = root
        for key in node["$ref"].split("/")[1:]:
            target = target[key]
        node = target | {key: value for key, value in node.items() if key != "$ref"}
    yield path
    if "type" in node:
        yield f"{path} may be {node['type']}"
    choices = [node["const"]] if "const" in node else node.get("enum", ())
    yield from (f"{path} may be {json.dumps(choice)}" for choice in choices)
    if is_input and node.get("default") not in (None, [], ""):
        yield f"{path} defaults to {json.dumps(node['default'])}"
    for variant in node.get("anyOf", ()):
        yield from schema_lines(path, variant, root, is_input)
    for name, field in node.get("properties", {}).items():
        yield from schema_lines(f"{path}.{name}", field, root, is_input)
        if is_input and name in node.get("required", ()):
            yield f"{path}.{name}{DEMANDS}"
    for key, mark in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(node.get(key), dict):
            yield from schema_lines(path + mark, node[key], root, is_input)


def events():
    for name in PUBLIC_EVENTS:
        schema = json.loads(netzbill("schema", name).stdout)
        yield from schema_lines(f"event {name}", schema, schema, is_input=name != "document_issued")


def routes():
    api = app.create(None, access.Access()).openapi()
    for path, methods in api["paths"].items():
        for method, operation in methods.items():
            yield (name := f"route {method.upper()} {path}")
            for parameter in operation.get("parameters", ()):
                yield from schema_lines(f"{name} ?{parameter['name']}", parameter["schema"], api, is_input=True)
                if parameter.get("required"):
                    yield f"{name} ?{parameter['name']}{DEMANDS}"
            for part, holder in (("request", operation.get("requestBody")), ("answer", operation["responses"]["200"])):
                if body := (holder or {}).get("content", {}).get("application/json"):
                    # Nested records stand whole in the events; here their names would repeat by the thousand.
                    lines = schema_lines(f"{name} {part}", body["schema"], api, is_input=part == "request")
                    yield from (line for line in lines if part == "request" or " may be " not in line)


def settings():
    models = {"environment": Settings, "operator": Operator, "billing": Policy, "source": SourceOptions}
    models |= {"sheet": Sheet, "national": National, "suppliers": Supplier, "orders": Order}
    for name, model in models.items():
        schema = model.model_json_schema()
        yield from schema_lines(f"setting {name}", schema, schema, is_input=True)
    yield from (f"setting contracts.{column}" for column in contract_table.COLUMNS)
    named = (users.USERS, access.PROXIES, access.PROXY_HEADER, access.PROXY_ROLE)
    yield from (f"setting console.{name}" for name in (access.USER, access.PASSWORD, access.HOSTS, *named))


def json_lines(path, value):
    if isinstance(value, dict):
        for key, field in value.items():
            yield f"{path}.{key}"
            yield from json_lines(f"{path}.{key}", field)
    elif isinstance(value, list):
        for item in value:
            yield from json_lines(f"{path}[]", item)
    elif value is not None:
        yield f"{path} may be {type(value).__name__}"


def metrics(exposition):
    """Names and labels, from the text that a worker serves."""
    for name, kind in re.findall(r"^# TYPE (netzbill_\w+) (\w+)", exposition, re.MULTILINE):
        yield f"metric {name} is a {kind}"
    for name, labels in re.findall(r"^(netzbill_\w+)\{(.*)\}", exposition, re.MULTILINE):
        yield from (f"metric {name} has the label {label}" for label in re.findall(r'(\w+)="', labels))


def outputs(folder):
    """The exit statuses and the JSON of the commands, on a ledger with a correction, a hold and a waiting month."""
    workspace = Workspace(folder)
    household = {"location": malo(2), "metering": "slp", "level": "NS", "inhabitants": 9000, "end": "2025-02-28"}
    workspace.contracts({"band": "high"}, household | {"instalment": 30})
    registers = workspace.registers(("2025-01-01", 100), ("2025-03-01", 700), location=malo(2))
    profile = workspace.profile("2025-01-01", "2025-02-28", 10, at={"2025-02-03T10:00": 40})
    yield f"exit bill, with a month that waits: {workspace.run('bill').status}"
    yield f"exit status, with a month that waits: {workspace.run('status').status}"
    workspace.profile("2025-02-03", "2025-02-03", 20)
    workspace.profile("2025-03-01", "2025-03-31", 10, at={"2025-03-04T10:00": 9000})
    yield f"exit bill, with a hold: {workspace.run('bill').status}"
    yield f"exit status, with a hold: {workspace.run('status').status}"
    ledger = workspace.documents()
    yield from json_lines("json invoices", ledger)
    correction = next(document["number"] for document in ledger if document["replaces"])
    for arguments in (
        ["status", folder],
        ["explain", correction, folder],
        ["inspect", profile],
        ["inspect", registers],
        ["quote", "--sheet", "lehrte", "--level", "MS", "--year", "2025", "--profile", profile],
    ):
        yield from json_lines(f"json {arguments[0]}", json.loads(netzbill(*arguments, "--format", "json").stdout))
    signed = ("--by", "Abrechnung", "--reason", "Geprüft")
    for case, arguments in {
        "release": ["release", folder, LOCATION, "2025-03", *signed],
        "release, with nothing held": ["release", folder, LOCATION, "2025-03", *signed],
        "verify": ["verify", folder],
        "explain, of an unknown number": ["explain", "NB-1", folder],
        "inspect, of a file that is refused": ["inspect", folder / "suppliers.csv"],
        "quote, of what the sheet lacks": ["quote", "--sheet", "lehrte", "--kwh", "9", "--tariff", "module-1"],
        "bill, with an unknown flag": ["bill", folder, "--no-such-flag"],
        "bill, without a workspace": ["bill", folder / "nowhere"],
    }.items():
        yield f"exit {case}: {netzbill(*arguments).status}"


def without_servers(folder):
    return {*commands(), *events(), *routes(), *settings(), *outputs(folder)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print("\n".join(sorted(without_servers(Path(scratch)))))
