"""The metadata by which a PDF/A-3 says that it is a ZUGFeRD (Factur-X) invoice. Typst cannot write them."""

import io

_NAMESPACE = "urn:factur-x:pdfa:CrossIndustryDocument:invoice:1p0#"
_PROPERTIES = {
    "DocumentType": ("INVOICE", "What the attached XML is"),
    "DocumentFileName": ("factur-x.xml", "The attachment's name"),
    "Version": ("1.0", "The version of this schema"),
    "ConformanceLevel": ("EN 16931", "The profile of the attached XML"),
}
_VALUES = (
    f'<rdf:Description rdf:about="" xmlns:fx="{_NAMESPACE}">'
    + "".join(f"<fx:{name}>{value}</fx:{name}>" for name, (value, _) in _PROPERTIES.items())
    + "</rdf:Description>"
)
# PDF/A admits only properties that the file itself describes.
_SCHEMA = (
    '<rdf:li rdf:parseType="Resource"><pdfaSchema:schema>Factur-X PDFA Extension Schema</pdfaSchema:schema>'
    f"<pdfaSchema:namespaceURI>{_NAMESPACE}</pdfaSchema:namespaceURI><pdfaSchema:prefix>fx</pdfaSchema:prefix>"
    "<pdfaSchema:property><rdf:Seq>"
    + "".join(
        f'<rdf:li rdf:parseType="Resource"><pdfaProperty:name>{name}</pdfaProperty:name>'
        "<pdfaProperty:valueType>Text</pdfaProperty:valueType><pdfaProperty:category>external</pdfaProperty:category>"
        f"<pdfaProperty:description>{description}</pdfaProperty:description></rdf:li>"
        for name, (_, description) in _PROPERTIES.items()
    )
    + "</rdf:Seq></pdfaSchema:property></rdf:li>"
)
_SCHEMAS_START, _END = "<pdfaExtension:schemas><rdf:Bag>", "</rdf:RDF>"


def declared(content: bytes) -> bytes:
    import pikepdf  # slow to import

    with pikepdf.open(io.BytesIO(content)) as pdf:
        metadata = pdf.Root.Metadata.read_bytes().decode()
        if _SCHEMAS_START not in metadata or _END not in metadata:
            raise RuntimeError("This version of Typst writes metadata that netzbill cannot extend")
        metadata = metadata.replace(_SCHEMAS_START, _SCHEMAS_START + _SCHEMA).replace(_END, _VALUES + _END)
        pdf.Root.Metadata.write(metadata.encode())
        saved = io.BytesIO()
        pdf.save(saved, deterministic_id=True, fix_metadata_version=False)
    return saved.getvalue()
