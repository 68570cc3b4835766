"""A cause or remedy that is a bare string would stay English on a German page."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
ONLY_FOR_COMMANDS = (
    "services/netzbill_cli/",
    *(f"services/netzbill_console/{name}.py" for name in ("passwords", "server", "users")),
    *(f"services/netzbill_market/checking/{name}" for name in ("folder.py", "reading/__init__.py")),
    *(f"services/netzbill_operations/{name}" for name in ("backups", "comparing", "purging", "recovery", "restoring")),
    *(f"services/netzbill_reports/{name}" for name in ("quotes/quot", "sheets/sheet_listing.py")),
    "shared/netzbill_workspace/example.py",
)
FIRST_TWO = slice(0, 2)
WORDED_ARGUMENTS = {
    **dict.fromkeys(("Problem", "Refusal", "NotPriced", "SizeUnknown", "StateMismatch"), FIRST_TWO),
    **dict.fromkeys(("Objection", "Objection.of", "Stop"), FIRST_TWO),
    **dict.fromkeys(("Unbillable", "not_before", "without_contract"), slice(1, 3)),
}


def is_bare(node, assigned):
    """Whether it has words outside a phrase. `assigned` gives what each name in reach is set to."""
    match node:
        case ast.Constant(value=str(text)):
            return bool(re.search("[A-Za-z]{2}", text))
        case ast.JoinedStr():
            return True
        case ast.BinOp(left=one, right=other) | ast.IfExp(body=one, orelse=other):
            return is_bare(one, assigned) or is_bare(other, assigned)
        case ast.Name(id=name):
            return any(is_bare(value, {}) for value in assigned.get(name, ()))
    return False


def assignments(nodes):
    found = {}
    for node in nodes:
        if isinstance(node, ast.Assign | ast.AugAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            is_unpacked = isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple)
            for name, value in (
                zip(target.elts, node.value.elts, strict=False) if is_unpacked else [(target, node.value)]
            ):
                found.setdefault(getattr(name, "id", None), []).append(value)
    return found


def bare_lines(node, assigned):
    if isinstance(node, ast.Module):
        assigned = assignments(node.body)
    elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        assigned = assigned | assignments(ast.walk(node))
    elif isinstance(node, ast.Call) and (called := ast.unparse(node.func)) in WORDED_ARGUMENTS:
        names = (
            ("message", "remedy") if called == "Stop" else ("cause", "message", "remedy")
        )  # A stop's cause is a code.
        worded = node.args[WORDED_ARGUMENTS[called]] + [one.value for one in node.keywords if one.arg in names]
        if any(is_bare(one, assigned) for one in worded):
            yield node.lineno
    for child in ast.iter_child_nodes(node):
        yield from bare_lines(child, assigned)


def test_every_cause_and_remedy_is_a_phrase():
    found = [
        f"{name}:{line}"
        for path in sorted((*ROOT.glob("shared/**/*.py"), *ROOT.glob("services/**/*.py")))
        if not (name := path.relative_to(ROOT).as_posix()).startswith(ONLY_FOR_COMMANDS)
        if any(called in (source := path.read_text()) for called in WORDED_ARGUMENTS)
        for line in bare_lines(ast.parse(source), {})
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ('Refusal("No such day", Phrase("Mend it."))', [1]),
        ('Problem(Phrase("No such day"), remedy=f"Mend {name}.")', [1]),
        ('def f():\n  message = "Too low"\n  return Stop(cause="gap", message=message, remedy=REMEDY)', [3]),
        ('REMEDY = "Mend it."\nNotPriced(cause, REMEDY if known else "")', [2]),
        ('Stop(cause="gap", message=Phrase("Too low") + ".", remedy="")', []),
        ('Problem(cause, remedy, "contracts.csv")', []),
    ],
)
def test_a_bare_string_is_found(source, lines):
    assert list(bare_lines(ast.parse(source), {})) == lines
