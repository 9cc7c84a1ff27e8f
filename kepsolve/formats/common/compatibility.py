"""Which columns can rule a match or a person out, and what each of their words means.

The header tells the kind of column. Each cell is then judged by itself, so that an unknown word such as
"pending" never hides a "positive" in another row.
"""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import Literal

from kepsolve.formats.common import values
from kepsolve.formats.common.headers import A_DONOR, A_RECIPIENT

Kind = Literal["compatible", "allows", "forbids", "crossmatch", "status"]
"""Under compatible and allows a no rules out, and under forbids a yes. The others go by their words."""

KIND_OF_ROLE: dict[str, Kind] = {
    "compatible": "compatible",
    "incompatible": "forbids",
    "crossmatch": "forbids",  # Its yes is a positive result.
    "status": "status",
}

# The patterns of headers are for `values.keyword`, which drops case, blanks and punctuation.
_COMPATIBLE = "compatible|compatibility|compatibel|kompatibel|compat"
_ALLOWED = (
    "feasible|feasibility|possible|allowed|permitted|eligible|eligibility|suitable|viable|acceptable|accepted"
    "|approved|cleared|active|available|availability|included?|can(?:donate|give)|valid|inpool|alive"
    "|enrolled|participating"
)
_FORBIDDEN = (
    f"(?:in|un|not|non)(?:{_COMPATIBLE}|{_ALLOWED})|excluded?|blocked|forbidden|declined|rejected|refused"
    "|withdrawn|withdrawal|onhold|hold|suspended|paused|removed|deceased|dead|died|death|transplanted|donated"
)
# Words that leave a header's meaning as it is. "Desensitisation possible" says nothing of the match.
_FILLER = (
    f"(?:is|are|has|was|for|in|on|to|the|flag|yn|yesno|{A_DONOR}|{A_RECIPIENT}|pair|match(?:ing)?|arc|edge"
    "|transplant(?:ation)?|donation|exchange|offer|pool|run|round|kep|kpd|program(?:me)?|hla|tissue|lab"
    "|(?:medical|clinical|surgical|immunological|current)(?:ly)?|final|overall|virtual|already|still|now"
    "|with|by|of|surgeon|cent(?:re|er)"
    "|temporarily|result|status|check|date|waitlist|waitinglist|listing|registration)"
)
_CROSSMATCH = "crossmatch|kreuzprobe|kruisproef"
_SHORT_CROSSMATCH = r"\b(?:(?:[tbvfp]|fc|cdc|flow|ahg)?x(?:m| ?match)|cdc|fcxm|xmresult)\b"
_STATUS = "status|statut|state$|result|outcome|decision|verdict"
_OTHER_STATUS = (
    "abo|blood|cmv|ebv|hiv|hbv|hcv|hep|sero|viral|disease|infection|vacc|dialysis|graft|previous|prior(?!ity)"
    "|marital|employ|work|smok|insur"
)

# The patterns of cells are for `_words`, which keeps one blank between two words.
_OUT = re.compile(
    r"\b(?:(?:in|un|not |non ?|de)(?:compat|kompat|activ|availab|eligib|feasib|suitab|accept|approv|allow)\w*"
    r"|no match|not possible|impossible|excluded|blocked|forbidden|declined|rejected|refused|failed|fail"
    r"|cancell?ed|withdr[ae]w\w*|hold|onhold|suspended|paused|removed|delisted|left(?! kidney)"
    r"|dropped out|opted out"
    r"|deceased|dead|died|transplanted|donated|inaktiv|inactief|inactif|verstorben|overleden|décédée?"
    r"|pos\w* (?:cross ?match|xm)|(?:cross ?match|xm) pos\w*)\b"
)
_COMPATIBLE_WORD = re.compile("compatible|compatibel|kompatibel|match")
_IN = re.compile(
    f"{_COMPATIBLE_WORD.pattern}|ok|active|aktiv|actief|actif|available|eligible|feasible|suitable|possible"
    "|allowed|accepted|acceptable|approved|cleared|pass(?:ed)?|waiting|listed|enrolled|registered|alive|ready"
    "|bridge(?: donor)?|paired|ndd|altruist(?:ic)?|non directed"
)
_NEGATED = re.compile(r"\b(?:not|never|no longer|false|previously|formerly|to be|awaiting)\b")
_POSITIVE = re.compile(r"\b(?:^p$|[tb]?pos|positi(?:ve?|ef|f|vo)|(?<!non )reactive)\b")
_PLUS = re.compile(r"(?<![0-9/])\+(?![0-9/])|^[1-4]\+$")
_NEGATIVE = re.compile(
    r"(?:(?:[tb]|cells?|cdc|flow|and) )*(?:(?:n[eé]gati(?:vo|ve?|ef|f)|neg|non ?reactive) ?)"
)
_SIGNS = dict.fromkeys("+✓✔", True) | dict.fromkeys("-–−✗✘", False)
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|\b[0-9]{1,2}([./-])[0-9]{1,2}\1[0-9]{2,4}")
_MINUS = re.compile(r"(?i)(?:[tb]?[-–−](?:ve)?[ /,]*)+")


def _words(text: str) -> str:
    text = unicodedata.normalize("NFKC", text)
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def _is_only(pattern: str, word: str) -> bool:
    """Whether a header is one of these words, with nothing beside it that could change its meaning."""
    return len(word) < 80 and bool(re.fullmatch(f"{_FILLER}*(?:{pattern}){_FILLER}*", word))


def is_crossmatch(header: str) -> bool:
    words = _words(header)
    return bool(re.search(_CROSSMATCH, words.replace(" ", "")) or re.search(_SHORT_CROSSMATCH, words))


def reaction(text: str) -> bool | None:
    """Whether the result of a crossmatch is positive, or None if it is neither positive nor negative."""
    words = _words(text)
    if (_POSITIVE.search(words) or _PLUS.search(text)) and not _NEGATED.search(words):
        return True
    return False if _MINUS.fullmatch(text) or (words and not _NEGATIVE.sub("", words).strip()) else None


@lru_cache(maxsize=4096)
def kind_of(header: str, of_people: bool = False) -> Kind | None:
    """How a column with this header rules out, in a table of matches or in one of people."""
    word = values.keyword(header)
    if re.search("compatiblepair|deceaseddonor", word):  # These say what kind of pair or donor it is.
        return None
    if not of_people and is_crossmatch(header):
        if "pos" in word and "neg" in word:
            return "crossmatch"
        if re.search("pos(?!s)|incompat|fail", word):
            return "forbids"
        return "allows" if re.search("neg|compat|pass|ok$", word) else "crossmatch"
    if of_people and re.search(_COMPATIBLE, word):  # In a table of people this describes the pair itself.
        return None
    if _is_only(_FORBIDDEN, word):
        return "forbids"
    if _is_only(_COMPATIBLE, word):
        return "compatible"
    is_match = not of_people and re.fullmatch(
        "(?:is|final|valid)?(?:match|matches|arc|edge)(?:flag|yn)?", word
    )
    if is_match or _is_only(_ALLOWED, word):
        return "allows"
    return "status" if re.search(_STATUS, word) and not re.search(_OTHER_STATUS, word) else None


def is_verdict(header: str) -> bool:
    """Whether a 0 or a 1 under this header could rule a match out."""
    return kind_of(header) in ("compatible", "allows", "forbids")


def is_plain(header: str) -> bool:
    """Whether a column is surely a verdict on the match or person, so that its words should be known."""
    word = values.keyword(header)
    if kind_of(header) == "crossmatch":
        return not re.search("date|time|id$|by$|note|comment|score|mfi|prob|risk|cost|type|method", word)
    return _is_only("status|statut", word)


def allows(kind: Kind, text: str, numbered: bool, is_test: bool) -> bool | None:
    """Whether a filled cell lets its row stay, or None if that cannot be told.

    ``numbered`` says that the column holds other numbers than 0 and 1, which are then no yes and no.
    ``is_test`` says that it is about a crossmatch, so that a positive result rules out.
    """
    if values.is_number(text) and numbered:
        return bool(re.match(r"[+0.,]*[1-9]", text)) if kind == "compatible" else None
    words = _words(text)
    # "No (HLA)" and "yes, confirmed" begin with their answer.
    flag = values.flag(text) if text.strip() else None
    if flag is None and (first := re.match(r"(?i)(yes|no)\s*[-,:;(]", text)):
        flag = values.flag(first[1])
    if flag is None and not is_test:
        # A date under "withdrawn on" says yes.
        flag = True if kind == "forbids" and _DATE.search(text) else _SIGNS.get(text)
    if flag is not None:
        return None if kind in ("crossmatch", "status") else flag != (kind == "forbids")
    if (out := _OUT.search(words)) and not _NEGATED.search(words[: out.start()]):
        return False
    if is_test and (positive := reaction(text)) is not None:
        return not positive
    return True if _IN.fullmatch(words) else None


def blank_is_no(kind: Kind, meanings: dict[str, bool | None]) -> bool:
    """Whether a blank rules a match out: it does in a column that ticks off the compatible ones."""
    if kind == "status":
        said = [_words(text) for text in meanings]
        only_no = all(re.fullmatch("(?:in|not ?)compatible|no ?match", words) for words in said)
        return only_no or any(map(_COMPATIBLE_WORD.fullmatch, said))
    return kind == "compatible" or (kind == "allows" and any(flag is not None for flag in meanings.values()))


def is_doubtful(header: str, texts: Collection[str], of_people: bool) -> bool:
    """Whether a column of no known kind looks as if it were meant to rule something out."""
    word = values.keyword(header)
    worded = [_words(text) for text in texts if text[:1].isalpha()]
    if re.search("note|comment|remark|reason", word):
        return any(map(_OUT.search, worded))
    if re.search("pair(?:type|kind)|compatiblepair", word) or (of_people and re.search(_COMPATIBLE, word)):
        return False
    if re.search(f"{_ALLOWED}|exclu|withdr|compat|^dsa", word) and any(
        values.flag(text) is not None or reaction(text) for text in texts if text
    ):
        return True
    said = (words for words in worded if not (of_people and "compat" in words))
    return not re.search(_OTHER_STATUS, word) and any(map(_OUT.fullmatch, said))
