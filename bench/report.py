"""How figures are printed, and what happens to a wrong result."""


def require(is_right: bool, what: str) -> None:
    if not is_right:
        raise SystemExit(f"Wrong result: {what}")


def figure(name: str, text: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"  [{target}: {'met' if met else 'MISSED'}]"
    print(f"{name:44}{text}{verdict}", flush=True)
