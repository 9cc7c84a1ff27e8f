"""The YAML of kep_solver."""

import re

from kepsolve.formats.documents import load_yaml
from kepsolve.formats.donors import read_donors
from kepsolve.formats.draft import Draft
from kepsolve.formats.source import Source

SCHEMA = 1


def recognise(source: Source) -> bool:
    return bool(re.search(r"""(?im)^[ {]*["']?(schema|donors|recipients)["']? *:(\s|$)""", source.head))


def read(source: Source) -> Draft:
    return read_donors(source, load_yaml(source), SCHEMA)
