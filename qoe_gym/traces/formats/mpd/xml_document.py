"""XML as a small tree with line numbers. No entity is expanded and nothing is fetched."""

import re
from dataclasses import dataclass, field
from typing import Any
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from qoe_gym.options.text import TextFile

MAX_DEPTH = 32
MAX_ELEMENTS = 500_000

_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")


@dataclass(slots=True)
class Element:
    """Tags and attribute names are in lower case, and tags have no namespace."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]


def parse_xml(file: TextFile) -> Element:
    # The text is decoded already, so the encoding that it declares no longer holds.
    text = _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), file.text)
    parser = create_parser(forbid_dtd=True)
    builder = _TreeBuilder(file, parser)
    parser.setContentHandler(builder)
    try:
        parser.feed(text.encode())
        parser.close()
    except DefusedXmlException:
        raise file.damaged(
            "has a DOCTYPE, which can define entities; these are never expanded, so remove it",
            file.line_at(max(file.text.find("<!DOCTYPE"), 0)),
        ) from None
    except SAXParseException as error:
        raise file.damaged(f"not valid XML: {error.getMessage()}", error.getLineNumber()) from None
    return builder.open_elements[0].children[0]


class _TreeBuilder(ContentHandler):
    def __init__(self, file: TextFile, parser: Any) -> None:
        super().__init__()
        self.file, self.parser = file, parser
        self.open_elements = [Element("", {}, 0)]
        self.n_elements = 0

    def startElement(self, name: str, attrs: Any) -> None:
        line = self.parser.getLineNumber()
        self.n_elements += 1
        if len(self.open_elements) > MAX_DEPTH:
            raise self.file.damaged(f"XML nested too deeply; the limit is {MAX_DEPTH} levels", line)
        if self.n_elements > MAX_ELEMENTS:
            raise self.file.damaged(f"passes the limit of {MAX_ELEMENTS:,} XML elements", line)
        attributes = {key.lower(): value.strip() for key, value in attrs.items()}
        element = Element(name.rpartition(":")[2].lower(), attributes, line)
        self.open_elements[-1].children.append(element)
        self.open_elements.append(element)

    def endElement(self, name: str) -> None:
        self.open_elements.pop()
