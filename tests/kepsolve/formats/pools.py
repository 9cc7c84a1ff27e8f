"""One small pool in every format, and ways to compare pools."""

import io
import json
import math

import openpyxl
from hypothesis import strategies as st

ARCS = "donor,recipient,score\n007,7,1.5\n7,007,1250\n7,Zoë,0.25\nn1,Zoë,33\n"
OWNERS = (
    "id,agent,ndd\n007,Zürich,false\n7,Genève,false\nZoë,Zürich,false\nn1,Genève,true\nlone,Genève,false\n"
)
EXPECTED = {
    "arcs": {("007", "7"): 1.5, ("7", "007"): 1250, ("7", "Zoë"): 0.25, ("n1", "Zoë"): 33},
    "owners": {"007": "Zürich", "7": "Genève", "Zoë": "Zürich", "n1": "Genève", "lone": "Genève"},
    "ndds": {"n1"},
}

# These hold the pairs 1 and 2, which can swap, and the non-directed donor 3, who can give to 1.
TINY_ARCS = {("1", "2"): 1.5, ("2", "1"): 2, ("3", "1"): 4}
WMD = (
    "# TITLE: tiny\n# NUMBER ALTERNATIVES: 3\n# NUMBER EDGES: 4\n# ALTERNATIVE NAME 1: Pair 1\n"
    "# ALTERNATIVE NAME 2: Pair 2\n# ALTERNATIVE NAME 3: Alturist 3\n1,2,1.5\n2,1,2.0\n1,3,0.0\n3,1,4.0\n"
)
OLD_WMD = "3,4\n1,Pair 1 \n2,Pair 2 \n3,Altruist 3 \n0,1,1.5\n1,0,2\n0,2,0\n2,0,4\n"
JSON_1 = """{"data": {
"1": {"sources": [1], "dage": 40, "matches": [{"recipient": 2, "score": 1.5}]},
"2": {"sources": [2], "matches": [{"recipient": 1, "score": 2}]},
"3": {"altruistic": true, "matches": [{"recipient": 1, "score": 4}]}}}"""
XML = """<data>
<entry donor_id="1"><dage>40</dage><sources><source>1</source></sources>
<matches><match><recipient>2</recipient><score>1.5</score></match></matches></entry>
<entry donor_id="2"><sources><source>2</source></sources>
<matches><match><recipient>1</recipient><score>2</score></match></matches></entry>
<entry donor_id="3"><altruistic>true</altruistic>
<matches><match><recipient>1</recipient><score>4</score></match></matches></entry></data>"""
YAML = """schema: 1
donors:
  1: {recipients: [1], matches: [{recipient_id: 2, score: 1.5}]}
  '2':
    recipients:
    - '2'
    matches:
    - recipient_id: '1'
      score: 2.0
  3: {matches: [{recipient_id: 1, score: 4}]}
"""
INPUT = "3\t2\n0\t1\t1.5\n1\t0\t2\n-1\t-1\t-1\n"
NDDS = "1\t1\n0\t2\t4\n-1\t-1\t-1\n"
KEG = "3  2\n1 3 0.75\n3 1 0.5\n"
NR_PAIRS = "Nr_Pairs = 2\nNr_NDD = 1\nNr_Arcs = 3\n1,0,1,2,0\n2,0,2,3,1\n3,1,0,0,0\n"
NR_PAIRS += "(1,2),1,1.5\n(2,1),1,2\n(3,1),1,4\n"
DICKERSON = "4 5\n1 2 1.5 0 0\n2 1 2 0 0\n3 1 4 0 0\n1 3 0 1 0\n2 3 0 1 0\n-1 -1 -1\n"

# Three tables of one pool, with two donors for r2, a score of 0, the compatible pair r3 and the NDD n.
MATCHES = "donor,recipient,score\nd1,r2,5\nd2,r1,0\nd2b,r1,7\nd3,r3,2\nn,r3,1\n"
OF_DONORS = "donor,recipient,agent,age\nd1,r1,A,54\nd2,r2,B,41\nd2b,r2,B,38\nd3,r3,B,29\nn,,A,60\n"
OF_RECIPIENTS = "recipient,agent,cPRA\nr1,A,85\nr2,B,0\nr3,B,10\n"


def json_3(donors, recipients=()):
    """Schema 3 from {donor: (recipient or None, {matched recipient: score})}."""
    listed = [
        {
            "id": name,
            "paired_recipients": [] if paired is None else [paired],
            "outgoing_transplants": [{"recipient": head, "score": score} for head, score in matches.items()],
        }
        for name, (paired, matches) in donors.items()
    ]
    return json.dumps({"schema": 3, "donors": listed, "recipients": recipients})


JSON_3 = json_3({"1": ("1", {"2": 1.5}), "2": ("2", {"1": 2}), "3": (None, {"1": 4})})


def workbook(sheets, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def rows(text):
    return [line.split(",") for line in text.splitlines()]


def ends(pool):
    return [(pool.ids[u], pool.ids[v]) for u, v in zip(pool.tail, pool.head, strict=True)]


def facts(pool):
    return {
        "arcs": dict(zip(ends(pool), pool.score.tolist(), strict=True)),
        "owners": {name: pool.agents[i] for name, i in zip(pool.ids, pool.owner, strict=True)},
        "ndds": {name for name, ndd in zip(pool.ids, pool.ndd, strict=True) if ndd},
    }


def donors(pool):
    return dict(zip(ends(pool), pool.donors or [tail for tail, _ in ends(pool)], strict=True))


def everything(pool):
    """All that a pool holds, by name. Blanks are left out."""
    details = pool.details
    arcs = zip(details.donor, details.head, strict=True)

    def about(attributes, people):
        said = ((name, zip(people, entries, strict=True)) for name, entries in attributes.items())
        return {(person, name): x for name, entries in said for person, x in entries if x is not None}

    return facts(pool) | {
        "pairs": {name: pool.ids[v] for name, v in zip(details.donor_ids, details.donor_vertex, strict=True)},
        "arcs": {
            (details.donor_ids[d], pool.ids[v]): {
                name: column[a] for name, column in details.columns.items() if not math.isnan(column[a])
            }
            for a, (d, v) in enumerate(arcs)
        },
        "donors": about(details.donor_attributes, details.donor_ids),
        "recipients": about(details.recipient_attributes, pool.ids),
    }


TOKENS = [*(bytes([c]) for c in b"\"',;\t\n\r\0 #-01[]{}<>:&*!\\\xff"), b"9" * 30, b"\\ud800", b"\xc2\x85"]
EDITS = st.lists(
    st.tuples(st.integers(0, 9999), st.integers(0, 12), st.sampled_from(TOKENS) | st.binary(max_size=3)),
    min_size=1,
    max_size=3,
)


def edited(content, edits):
    for start, length, insert in edits:
        start %= len(content) + 1
        content = content[:start] + insert + content[start + length :]
    return content
