"""The manual's short recipe for the UK scheme gives the rules of the example file."""

import re
import tomllib

from kepsolve import Rules
from tests.answers import DOCS


def test_the_recipe_is_the_example_file():
    row = re.search(r"\| we follow the UK scheme \|(.*)", (DOCS / "rules.md").read_text())[1]
    recipe = tomllib.loads("\n".join(re.findall(r"`(.*?)`", row)))
    assert Rules(**recipe) == Rules.read(DOCS.parent / "data" / "examples" / "uk.toml")
