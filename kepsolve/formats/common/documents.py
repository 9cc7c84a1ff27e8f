"""JSON, YAML and XML as plain dicts and lists, within limits and with no key given twice."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from kepsolve.formats.common.source import MAX_ELEMENTS, MAX_NESTING, Source
from kepsolve.support.text import printable, show

MAX_YAML_BYTES = 64 * 2**20
MAX_ALIASED = 1_000_000


def _mapping(source: Source, pairs: Iterable[tuple[Any, Any]], line: int | None = None) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if not isinstance(key, str) or key == "<<":
            raise source.error(f"{show(key)} cannot be a key", line)
        if key in found:
            raise source.error(f"the key {show(key)} is given twice", line)
        found[key] = value
    return found


def _check_elements(source: Source, marks: str) -> None:
    """A parsed element takes many times the memory of its text, so the file's size is no guard."""
    if sum(map(source.text.count, marks)) > MAX_ELEMENTS:
        raise source.error(f"the file has more values or tags than the limit of {MAX_ELEMENTS:,}")


def load_json(source: Source) -> Any:
    """The value of a JSON file, with Python's usual types."""
    _check_elements(source, ",[{")
    depth = 0
    for bracket in re.sub(r'(?s)"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]+', "", source.text):
        depth += 1 if bracket in "[{" else -1
        if depth > MAX_NESTING:
            raise source.too_deep()
    try:
        return json.loads(source.text, object_pairs_hook=lambda pairs: _mapping(source, pairs))
    except json.JSONDecodeError as error:
        hint = "; the file may be cut short" if depth > 0 else ""
        cause = f"this is not valid JSON ({error.msg.removesuffix(' at')}{hint})"
        raise source.error(cause, f"line {error.lineno}, column {error.colno}") from None
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        raise source.error("a number has too many digits") from None


def load_yaml(source: Source) -> Any:
    """The value of a YAML file. Every scalar but null stays text: YAML's own typing would turn the id
    010 into 8 and the country NO into false. Tags are not followed, so nothing is ever run."""
    import yaml

    if len(source.data) > MAX_YAML_BYTES:
        raise source.error(f"the file is larger than the limit for YAML, {MAX_YAML_BYTES // 2**20} MiB")
    try:
        loader = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
        documents = _compose(source, yaml.parse(source.text, loader))
    except yaml.MarkedYAMLError as error:
        if "nesting" in str(error.problem):  # The parser looks ahead, and may meet its own limit first.
            raise source.too_deep() from None
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise source.error(f"this is not valid YAML ({printable(error.problem)})", line) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise source.error(f"this is not valid YAML ({printable(str(error).splitlines()[0])})") from None
    if len(documents) != 1:
        raise source.error(f"the file holds {len(documents)} YAML documents, and one is needed")
    return documents[0]


def _compose(source: Source, events: Iterator[Any]) -> list[Any]:
    import yaml

    stack: list[tuple[Any, int, list[Any]]] = [(None, 0, [])]
    anchors: dict[str, tuple[Any, int]] = {}
    nodes = aliased = 0
    for event in events:
        line, start = event.start_mark.line + 1, nodes
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append((event, nodes, []))
            if len(stack) > MAX_NESTING + 1:
                raise source.too_deep()
            continue
        if isinstance(event, yaml.ScalarEvent):
            null = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            value: Any = None if null else event.value
        elif isinstance(event, yaml.CollectionEndEvent):
            event, start, value = stack.pop()
            if isinstance(event, yaml.MappingStartEvent):
                value = _mapping(source, zip(value[::2], value[1::2], strict=True), line)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise source.error(f"the alias {show(event.anchor)} has no finished anchor above it", line)
            value, size = anchors[event.anchor]
            nodes, aliased = nodes + size, aliased + size
            if aliased > MAX_ALIASED:
                raise source.error(f"aliases repeat more values than the limit of {MAX_ALIASED:,}", line)
        else:
            continue
        nodes += 1
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            anchors[event.anchor] = value, nodes - start
        stack[-1][2].append(value)
    return stack[0][2]


def load_xml(source: Source) -> Element:
    """The root of an XML file, with tags and attribute names in lower case and without namespaces."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    _check_elements(source, "<")
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(source.text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise source.too_deep()
            if event == "end":
                element.tag = element.tag.rpartition("}")[2].lower()
                element.attrib = _mapping(source, ((key.lower(), text) for key, text in element.items()))
    except DefusedXmlException:
        raise source.error("the XML declares entities, which are never expanded: remove them") from None
    except ParseError as error:
        raise source.error(f"this is not valid XML, or it is cut short ({error})") from None
    root: Element = element
    return root
