"""The XML of kep_solver and kidney-webapp."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from kepsolve.formats.common.documents import load_xml
from kepsolve.formats.common.draft import Draft
from kepsolve.formats.common.source import Source
from kepsolve.formats.readers.kep_records import read_donors
from kepsolve.support.text import show

_LISTS = {"data": "entry", "sources": "source", "matches": "match"}


def recognise(source: Source) -> bool:
    return bool(re.match(r"(?i)<(\?xml|!--|!doctype|(\w+:)?data\b)", source.head))


def read(source: Source) -> Draft:
    root = load_xml(source)
    if root.tag != "data":
        raise source.error(
            f"this is no pool in kep_solver's layout: its root is {show(root.tag)}, not 'data'"
        )
    return read_donors(source, {"data": _plain(source, root, None)}, 1)


def _plain(source: Source, element: Element, place: str | None) -> Any:
    """An element as the list, dict or text that the same pool has in JSON."""
    text = (element.text or "").strip()
    if item := _LISTS.get(element.tag):
        if stray := text or next((child.tag for child in element if child.tag != item), ""):
            raise source.error(f"<{element.tag}> can hold only <{item}>, but holds {show(stray)}", place)
        return [_plain(source, child, place) for child in element]
    if not len(element) and element.tag not in ("entry", "match"):
        return text or None
    record: dict[str, Any] = dict(element.attrib)
    if element.tag == "entry" and "donor_id" in record:
        record["id"] = record.pop("donor_id")
        place = f"donor {show(record['id'])}"
    for child in element:
        if child.tag in record:
            raise source.error(f"the element {show(child.tag)} is given twice", place)
        record[child.tag] = _plain(source, child, place)
    return record
