"""Reads exports back, each with a library that had no part in writing it."""

import io
import re
import warnings
from decimal import Decimal
from itertools import pairwise

import pypdf
from lxml import etree
from pydifact.parser import Parser

from tools.samples.workspaces import eur


def amounts(document, *keys):
    return [Decimal(document[key]) for key in keys]


def line_amounts(document):
    return [Decimal(line["amount"]) for line in document["lines"]]


class Xml:
    """Paths leave out the namespaces."""

    def __init__(self, source):
        self._element = etree.fromstring(source) if isinstance(source, bytes) else source

    def _path(self, path):
        return ".//" + "/".join(f"{{*}}{name}" for name in path.split("/"))

    def all(self, path):
        return [Xml(element) for element in self._element.iterfind(self._path(path))]

    def texts(self, path):
        return [element.text for element in self._element.iterfind(self._path(path))]

    def text(self, path):
        (text,) = self.texts(path)
        return text


def assert_cii_says_what_the_ledger_says(content, document):
    invoice = Xml(content)
    assert invoice.text("ExchangedDocument/ID") == document["number"]
    totals = ("TaxBasisTotalAmount", "TaxTotalAmount", "GrandTotalAmount", "DuePayableAmount")
    assert [Decimal(invoice.text(name)) for name in totals] == amounts(document, "net", "vat", "gross", "due")
    items = invoice.all("IncludedSupplyChainTradeLineItem")
    stated = [Decimal(item.text("LineTotalAmount")) for item in items]
    computed = [
        eur(item.text("BilledQuantity"), item.text("ChargeAmount"), f"1/{item.text('BasisQuantity')}") for item in items
    ]
    assert stated == computed == line_amounts(document)


def attached_xml(pdf):
    (xml,) = pypdf.PdfReader(io.BytesIO(pdf)).attachments["factur-x.xml"]
    return xml


def pages(pdf):
    """Each page's text on one line, with a hyphen for the minus sign."""
    texts = (page.extract_text() for page in pypdf.PdfReader(io.BytesIO(pdf)).pages)
    return [re.sub(r"\s+", " ", text).replace("−", "-") for text in texts]


class Edifact:
    """Each segment is a list of its tag and elements, each element a list of its components."""

    def __init__(self, source):
        if isinstance(source, bytes):
            with warnings.catch_warnings(action="ignore"):  # pydifact has no directory for these messages.
                parsed = list(Parser().parse(source.decode("latin-1")))
            source = [[s.tag, *(e if isinstance(e, list) else [e] for e in s.elements)] for s in parsed]
        self.segments = source

    def all(self, tag, qualifier=None):
        return [s[1:] for s in self.segments if s[0] == tag and qualifier in (None, s[1][0])]

    def values(self, tag, qualifier):
        return [elements[0][1] for elements in self.all(tag, qualifier)]

    def value(self, tag, qualifier):
        (value,) = self.values(tag, qualifier)
        return value

    def groups(self, tag, until):
        starts = [n for n, segment in enumerate(self.segments) if segment[0] in (tag, until)]
        return [Edifact(self.segments[start:end]) for start, end in pairwise(starts) if self.segments[start][0] == tag]

    @property
    def positions(self):
        return self.groups("LIN", until="UNS")

    @property
    def summary(self):
        return self.groups("UNS", until="UNT")[0]

    @property
    def articles(self):
        return [elements[2][0] for elements in self.all("LIN")]
