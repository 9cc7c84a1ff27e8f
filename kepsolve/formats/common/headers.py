"""What people call the columns of their tables.

`Columns` maps each role to regular expressions for its header, in order of preference. The role's own name
goes before them all. They match a header as `values.keyword` spells it: "Donor ID" is "donorid".
"""

import re
from collections.abc import Mapping, Sequence

from kepsolve.formats.common.values import keyword

Columns = Mapping[str, Sequence[str]]

AGENT_WORDS = ("owner", "hospital", "centre", "center", "country", "region", "province", "player")
A_DONOR = "(?:kpd|living)?(?:donor|spender|donneur|donante)s?"
A_RECIPIENT = "(?:kpd)?(?:recipient|patient|patiënt|candidate|receiver|empfänger|receveur|ontvanger|recip)s?"

_ID = "(?:ids?|no|nr|num|number|code|ptcode|ref)?"
_PAIR = "(?:kpd)?pair"
_PAIRED = f"(?:paired|intended|own|partner|linked|associated|original){A_RECIPIENT}|pairedwith|pairedto"
_AN_AGENT = f"(?:home|transplant|tx)?(?:agent|{'|'.join(AGENT_WORDS)}|ctr|site)(?:id|name|code)?"

DONOR_PAIR = f"(?:(?:{A_DONOR}|from|source){_PAIR}|pairof(?:the)?donor|(?:{A_DONOR})?(?:{_PAIRED})){_ID}"
RECIPIENT_PAIR = f"(?:(?:{A_RECIPIENT}|to|target){_PAIR}|pairof(?:the)?{A_RECIPIENT}){_ID}"
PAIR = f"(?:{_PAIR}|vertex){_ID}"
DONOR = f"{A_DONOR}{_ID}"
RECIPIENT = f"{A_RECIPIENT}{_ID}"

_NDD = (
    "isndd|altruist|altruistic|nondirected|nondirecteddonor",
    "(?:donor)?(?:is)?(?:ndd|altruist(?:ic)?|alturist|nondirected)(?:donor|flag)?",
)
_AGENT = (f"agentid|agentname|{'|'.join(AGENT_WORDS)}", _AN_AGENT)

ENDS: Columns = {
    "donor": ("donorid|donors|from|source", DONOR, f"(?:from|source|src){_ID}|from{DONOR}", DONOR_PAIR),
    "recipient": (
        "recipientid|recipients|patient|patientid|to|target",
        RECIPIENT,
        f"(?:to|target|dst){_ID}|(?:to|matched|compatible){RECIPIENT}",
        RECIPIENT_PAIR,
    ),
}
PAIRS_OF_ENDS: Columns = {
    "donor_pair": (DONOR_PAIR, f"{A_DONOR}{A_RECIPIENT}{_ID}"),
    "recipient_pair": (RECIPIENT_PAIR,),
}
MATCHES: Columns = {
    **PAIRS_OF_ENDS,
    "score": ("scores|weight", "(?:total|match|arc|edge)(?:score|weight)"),
    "ndd": _NDD,
}
OWNERS_OF_ENDS = {"donor": f"{A_DONOR}{_AN_AGENT}", "recipient": f"{A_RECIPIENT}{_AN_AGENT}"}

DONOR_ID: Columns = {"donor": (DONOR, "id")}
DONORS: Columns = {
    "recipient": (f"(?:{A_DONOR})?(?:{_PAIRED}){_ID}", RECIPIENT, f"sources?|{A_DONOR}{RECIPIENT}"),
    "pair": (PAIR, DONOR_PAIR),
    "ndd": _NDD,
    "agent": (*_AGENT, *OWNERS_OF_ENDS.values()),
}

VERTEX_ID: Columns = {"id": ("pair|pairid|vertex|vertexid", PAIR, RECIPIENT)}
AGENT: Columns = {"agent": (*_AGENT, OWNERS_OF_ENDS["recipient"])}
VERTICES: Columns = {**AGENT, "ndd": _NDD, "recipient": (RECIPIENT,)}


def is_a(pattern: str, header: str) -> bool:
    return bool(re.fullmatch(pattern, keyword(header)))


def pattern(name: str, others: Sequence[str]) -> str:
    """One regular expression for all the headers of a role."""
    return "|".join((keyword(name), *others))


def is_among(header: str, *groups: Columns) -> bool:
    return any(is_a(pattern(*column), header) for columns in groups for column in columns.items())
