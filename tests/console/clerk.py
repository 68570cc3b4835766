"""Uses the console's own forms, as a browser without scripts would."""

import re
import time
from decimal import Decimal

from tests.console.consoles import SAME_ORIGIN, tree, words
from tests.support.own_sheets import POWER
from tools.samples.workspaces import LOCATION, eur, intervals

SHEET = POWER.format(first="2025-01-01", last="2025-12-31", capacity=120, energy=1, slp=8)
HOUSEHOLD = {"sheet": "own", "metering": "slp", "level": "NS", "inhabitants": 9000, "end": "2025-02-28"}
FACTORY = {"sheet": "own", "band": "high"}
_LEVIES_2025_EUR_PER_KWH = ("0.00277", "0.01558", "0.00816")


def household_net(kwh):
    """January and February 2025 by SHEET: base price, energy, the concession fee of a small town, and the levies."""
    return eur(30, "59/365") + sum(eur(kwh, price) for price in ("0.08", "0.0132", *_LEVIES_2025_EUR_PER_KWH))


def january_net(kwh, peak_kw):
    """Of a FACTORY in 2025."""
    return eur(peak_kw, 120, "31/365") + sum(eur(kwh, p) for p in ("0.01", "0.0011", *_LEVIES_2025_EUR_PER_KWH))


def registers(*readings, location=LOCATION):
    return "location,obis,read_at,value\n" + "".join(f"{location},1-1:1.8.0,{day},{value}\n" for day, value in readings)


def portal_export(kwh, at=None):
    """January, in a table that names neither its location nor its unit."""
    rows = (
        f"{start:%d.%m.%Y %H:%M};{(at or {}).get(stamp[:16], kwh)}"
        for start, stamp in intervals("2025-01-01", "2025-01-31")
    )
    return "\n".join(["Zeitpunkt;Wert", *rows, ""])


class Clerk:
    def __init__(self, client, language="en"):
        self.client, self._headers = client, SAME_ORIGIN | {"Accept-Language": language}
        self.response, self.seen = None, []

    def _arrive(self, response):
        """Follows a page of progress to its end."""
        deadline = time.monotonic() + 120
        while response.status_code == 200 and tree(response).xpath("//meta[@http-equiv='refresh']"):
            assert time.monotonic() < deadline, words(response)
            time.sleep(0.02)
            response = self.client.get(response.url, headers=self._headers)
        self.response = response
        self.seen.append(self.page)
        return self

    def open(self, path):
        return self._arrive(self.client.get(path, headers=self._headers, follow_redirects=True))

    def post(self, path, data=None, files=None):
        headers = self._headers | ({"Referer": str(self.response.url)} if self.response else {})
        return self._arrive(self.client.post(path, data=data, files=files, headers=headers, follow_redirects=True))

    @property
    def page(self):
        return tree(self.response, self.response.status_code)

    @property
    def says(self):
        return words(self.response, self.response.status_code)

    @property
    def net(self):
        """Of the documents that the action issues, on an English page."""
        return Decimal(re.sub("[^-0-9.]", "", self.page.get_element_by_id("net").text.replace("−", "-")))

    def _labelled(self, tag, label):
        elements = self.page.xpath(f"//main//{tag}")
        return [one for one in elements if (one.get("aria-label") or one.text_content().strip()).startswith(label)]

    def can(self, label):
        return bool(self._labelled("button", label))

    def follow(self, label):
        return self.open(self._labelled("a", label)[0].get("href"))

    def press(self, label, **typed):
        assert self.can(label), self.says
        button = self._labelled("button", label)[0]
        form = (
            self.page.get_element_by_id(button.get("form"))
            if button.get("form")
            else next(button.iterancestors("form"))
        )
        assert typed.keys() <= set(form.inputs.keys()), self.says
        pressed = {button.get("name"): button.get("value")} if button.get("name") else {}
        return self.post(form.action, dict(form.form_values()) | pressed | typed)

    def upload(self, files, to="/input/files"):
        contents = {name: one.encode() if isinstance(one, str) else one for name, one in files.items()}
        return self.post(to, files=[("files", pair) for pair in contents.items()])

    def add(self, files):
        return self.upload(files, self.page.xpath("//form[@enctype]/@action")[0])

    def confirm(self, by="Abrechnung", reason="Geprüft"):
        asked = set(self.page.xpath("//form[@class='stacked']//input/@name"))
        typed = {name: text for name, text in (("by", by), ("reason", reason)) if name in asked}
        return self.press("Confirm" if self._headers["Accept-Language"] == "en" else "Bestätigen", **typed)
