"""Fetches Java programs through Maven into the project's cache, once."""

import fcntl
import shutil
import subprocess
import tempfile
from pathlib import Path

CACHE = Path(__file__).resolve().parents[1] / ".cache"
KAFKA_VERSION = "4.4.0"
"""The compose file must say the same."""
_POM = """<project><modelVersion>4.0.0</modelVersion><groupId>netzbill</groupId><artifactId>jars</artifactId>
<version>1</version><dependencies>{}</dependencies></project>"""
_DEPENDENCY = "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"


def jars(*artifacts: str, with_dependencies: bool = True) -> Path:
    """The folder that holds these `group:name:version` artifacts."""
    folder = CACHE / "-".join(artifacts[0].split(":")[1:])
    CACHE.mkdir(exist_ok=True)
    with (CACHE / "maven.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if folder.is_dir():
            return folder
        if not shutil.which("mvn"):
            raise SystemExit("Maven is missing. Install it with Java 17; on Debian, `make packages` does.")
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            dependencies = "".join(_DEPENDENCY.format(*artifact.split(":")) for artifact in artifacts)
            Path(scratch, "pom.xml").write_text(_POM.format(dependencies))
            if with_dependencies:
                goals = [["dependency:copy-dependencies"]]
            else:
                goals = [["dependency:copy", f"-Dartifact={artifact}"] for artifact in artifacts]
            for goal in goals:
                subprocess.run(["mvn", "-q", "-B", *goal, "-DoutputDirectory=jars"], cwd=scratch, check=True)
            Path(scratch, "jars").rename(folder)
    return folder


def kafka() -> Path:
    return jars(f"org.apache.kafka:kafka_2.13:{KAFKA_VERSION}", "org.slf4j:slf4j-simple:1.7.36")


def mustang() -> Path:
    """The jar of the e-invoice validator."""
    return next(jars("org.mustangproject:Mustang-CLI:2.26.0", with_dependencies=False).glob("*.jar"))


if __name__ == "__main__":
    kafka()
    mustang()
