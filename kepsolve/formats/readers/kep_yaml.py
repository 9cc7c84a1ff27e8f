"""The YAML of kep_solver."""

import re

from kepsolve.formats.common.documents import load_yaml
from kepsolve.formats.common.draft import Draft
from kepsolve.formats.common.source import Source
from kepsolve.formats.readers.kep_records import read_donors

SCHEMA = 1


def recognise(source: Source) -> bool:
    return bool(re.search(r"""(?im)^[ {]*["']?(schema|donors|recipients)["']? *:(\s|$)""", source.head))


def read(source: Source) -> Draft:
    return read_donors(source, load_yaml(source), SCHEMA)
