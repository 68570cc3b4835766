import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TOP_FOLDERS = ("shared", "services", "tests", "docs", "bench", "tools")


def test_every_file_that_the_guide_names_exists():
    named = re.findall(r"`([\w/.-]+\.(?:py|md))`", (ROOT / "docs" / "development.md").read_text(encoding="utf-8"))
    files = [path.as_posix() for top in TOP_FOLDERS for path in (ROOT / top).rglob("*.*")]
    assert len(named) > 20
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []
