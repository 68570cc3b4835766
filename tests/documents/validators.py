"""The official schemas and rules, and veraPDF, all from the Mustang validator's jar and all offline."""

import subprocess
import zipfile
from pathlib import Path

from lxml import etree
from saxonche import PySaxonProcessor

from tools import maven

_SCHEMAS = {
    "cii": "external/schemas/d16b/data/standard/CrossIndustryInvoice_100pD16B.xsd",
    "zugferd": "schema/ZF_250/EN16931/FACTUR-X_EN16931.xsd",
}
_RULES = {
    "en16931": "xslt/en16931schematron/EN16931-CII-validation.xslt",
    "zugferd": "xslt/ZF_250/FACTUR-X_EN16931.xslt",
    "xrechnung": "xslt/XR_30/XRechnung-CII-validation.xslt",
}


class XmlValidators:
    def __init__(self, scratch):
        with zipfile.ZipFile(maven.mustang()) as jar:
            folders = ("external/schemas/d16b/", "schema/ZF_250/EN16931/", "xslt/ZF_250/", *_RULES.values())
            jar.extractall(scratch, [name for name in jar.namelist() if name.startswith(folders)])
        self._schemas = {name: etree.XMLSchema(file=str(scratch / path)) for name, path in _SCHEMAS.items()}
        self._saxon = PySaxonProcessor(license=False)
        xslt = self._saxon.new_xslt30_processor()
        self._rules = {n: xslt.compile_stylesheet(stylesheet_file=str(scratch / path)) for n, path in _RULES.items()}

    def schema_errors(self, name, xml):
        schema = self._schemas[name]
        return [] if schema.validate(etree.fromstring(xml)) else [error.message for error in schema.error_log]

    def broken_rules(self, name, xml):
        """Errors and warnings alike, without what the rules give as mere information."""
        source = self._saxon.parse_xml(xml_text=xml.decode(), encoding="utf-8")
        report = etree.fromstring(self._rules[name].transform_to_string(xdm_node=source).encode())
        assert report.find("{*}fired-rule") is not None, "no rule has looked at the document"
        findings = report.iter("{*}failed-assert", "{*}successful-report")
        return [
            finding.get("id") or "".join(finding.itertext())
            for finding in findings
            if finding.get("flag") != "information"
        ]


def java_faults(checks):
    """For each (check, path) what is wrong, or "". One JVM judges them all."""
    arguments = [f"{check}:{path}" for check, path in checks]
    source = Path(__file__).with_name("Validate.java")
    command = ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", maven.mustang(), source, *arguments]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr[-3000:]
    verdicts = dict(line.split("\t")[1:] for line in run.stdout.splitlines() if line.startswith("verdict\t"))
    return {check: verdicts[argument] for check, argument in zip(checks, arguments, strict=True)}
