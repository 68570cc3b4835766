import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.expected import assert_as_expected
from tests.support.workspaces import documents

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
# The dependencies come from this environment, and all of netzbill from the installation. Faust is kept out.
FROM_THE_INSTALLATION = """
import os, sys
sys.path = [entry for entry in sys.path if os.path.basename(entry) not in ("shared", "services")]
sys.modules["faust"] = None
from importlib.metadata import distributions
(installed,) = distributions(name="netzbill", path=[os.environ["PYTHONPATH"]])
installed.entry_points["netzbill"].load()()
"""


def python(*arguments, **options):
    result = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installation_bills_outside_the_checkout(way, tmp_path, copy_case, shared):
    source, target, folder = f"git+{ROOT.as_uri()}", tmp_path / "site", copy_case("annual")
    if way == "wheel":
        python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
        (source,) = tmp_path.glob("*.whl")
    python(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--no-compile",
        "--target",
        target,
        source,
    )
    assert not {"shared", "services", "tests", "tools"} & {path.name for path in target.iterdir()}

    for command in (
        ["bill", folder],
        ["export", folder, "--format", "pdf", "--period", "2025-01", "--out", "pdf"],
        ["init", "example"],
    ):
        python("-c", FROM_THE_INSTALLATION, *command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(target)})

    assert_as_expected(documents(folder), shared / "cases" / "annual.expected.csv")
    assert len(list((tmp_path / "pdf").iterdir())) == 1
    tracked = subprocess.run(
        ["git", "ls-files", "shared", "services"], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert [name for name in tracked.stdout.split() if not (target / name.partition("/")[2]).exists()] == []
