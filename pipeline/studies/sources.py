"""What a study takes from files outside it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass
class Sources:
    """What a study learnt from files outside it, such as a profile or a folder of pools.

    The run folder keeps ``facts``, so that the study can be read again without those files.
    """

    base: Path
    facts: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, Any] = field(default_factory=dict)
    """What is settled once for a run folder, such as each pool's focal agent. Later studies inherit it."""

    def fact(self, key: str, find: Callable[[], Any]) -> Any:
        """The JSON data that ``find`` returns, or returned when the study was first read."""
        if key not in self.facts:
            self.facts[key] = find()
        return self.facts[key]
