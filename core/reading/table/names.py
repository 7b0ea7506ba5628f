"""What the names in a header say about the columns."""

import re
from collections.abc import Set
from itertools import combinations, permutations

Pair = tuple[int, int]


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_TIME = _set("t time timestamp")
_TIME_LIKE = _TIME | _set(
    "times timestamps ts tstamp stamp datetime date unix unixtime unixts epoch when onset start"
    " starttime begin end endtime stop terminus seconds sec secs ms step timestep tick frame"
    " snapshot sent created timegroup tstart tend stoptime begintime"
    " zeit datum uhrzeit temps heure tiempo fecha hora tempo tijd"
)
COARSE = _set("day hour minute week month year period round wave")
_DURATION = _set("duration durations dur length len dauer duree durée duracion duración")
_WEIGHT = _set("weight weights count counts freq frequency strength")
_TALLY = _set("n num number nb of total contacts interactions events value")
_POSITION = _set("x y lat lon long lng latitude longitude easting northing")
_TRAIT = _set("age sex gender")
TRAIT = _TRAIT | {"name"}
_NEVER = (
    _DURATION
    | _WEIGHT
    | _TRAIT
    | _set("zone rssi distance dist rating score amount temperature speed height degree")
    | _set("cases deaths infections prevalence incidence population")
    | (_POSITION - {"x", "y", "long"})
)
"""Words for measurements. A column with one of them is neither a time nor a node."""
_START = _set("start begin onset starttime begintime tstart started first from")
_END = _set("end stop terminus offset finish endtime stoptime tend ended last until to")
_UNITS = {
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}
_ACTORS = _set("user customer author person student patient reader editor visitor individual")
_THINGS = _set(
    "item product movie page article paper book song track artist course subreddit business venue"
    " place location room event thread shop store site video film topic tweet post"
)
_INDEX = _set("index idx row rowid unnamed no nr")
NODE = _set(
    "id ids node n v vertex user person p individual ind indiv tag participant agent actor name"
    " animal badge device member subject student label station farm"
)
STATE = _set("state status event action op operation change transition")
HOME = _set("household hh house home family")
GROUP = HOME | _set("class c group g role status s department dept type category team ward")
_SIDES = {
    tuple(pair.split("/"))
    for pair in _set(
        "i/j u/v a/b 1/2 0/1 x/y one/two source/target source/destination source/dest src/dst"
        " src/dest src/tgt src/trg from/to tail/head sender/receiver sender/recipient caller/callee"
        " ego/alter first/second left/right actor/recipient actor/receiver origin/destination"
        " focal/partner infector/infectee parent/child winner/loser giver/receiver donor/recipient"
        " initiator/recipient initiator/receiver actor/partner follower/followee caller/receiver"
        " start/end"
    )
}
"""Pairs of words that tell the two ends of a contact apart, with the first end first."""
_SENDING = _set(
    "sender caller from origin departure infector giver donor initiator seller follower calling"
    " tx transmitter lender payer"
)
_RECEIVING = _set(
    "receiver recipient callee to destination dest dst arrival infectee buyer loser called rx"
    " borrower payee"
)
SOURCE = _set("source src tail i")
"""Names of a first end, which undirected data use too."""
_PHRASES = {"sent by": "sender", "sent to": "receiver", "received by": "receiver"}
_GLUED = re.compile(r"^(node|id|user|person|tag|class|group|role|status|c|s)([ijab])$")
"""Names such as nodei or Cj, which join a word and a side without a break."""


def words(name: str) -> list[str]:
    """A name's words in lower case, without a unit in brackets: ``FromNodeId`` has three."""
    bare = re.sub(r"\s*[(\[][^)\]]*[)\]]\s*$", "", name[:200])
    if re.sub(r"[\W_]", "", bare).lower() in _TIME:
        return [re.sub(r"[\W_]", "", bare).lower()]
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())
    parts = [p for part in parts for p in re.split(r"(?<=.)(node)|(?<=.)(id)$", part) if p]
    parts = _PHRASES.get(" ".join(parts), " ".join(parts)).split()
    return [p for part in parts for p in _GLUED.sub(r"\1 \2", part).split()]


def says(name: str, vocabulary: Set[str]) -> bool:
    """Whether a name has one of these words, such as those for a `NODE`, a `GROUP` or a `HOME`."""
    return not vocabulary.isdisjoint(words(name))


def is_index(name: str) -> bool:
    """Whether this is what a leading row index is called."""
    return not words(name) or words(name)[0] in _INDEX


def is_measure(name: str) -> bool:
    """Whether the column measures a contact, and so is neither its time nor a node."""
    return says(name, _NEVER) or is_weight(name)


def is_weight(name: str) -> bool:
    """Whether the column holds a weight, or a number of contacts."""
    parts = set(words(name))
    known = parts <= _WEIGHT | _TALLY | {"edge", "link", "contact", "w"}
    return known and bool(parts & (_WEIGHT | _TALLY | {"w"})) and parts != {"contact", "number"}


def is_duration(name: str) -> bool:
    """Whether the column says how long a contact lasts."""
    parts = set(words(name))
    return bool(parts & _DURATION) and (
        bool(parts & _DURATION - {"length", "len"})
        or parts <= _DURATION | {"contact", "time", *_UNITS}
    )


def _is_bound(name: str, kind: frozenset[str]) -> bool:
    parts = set(words(name))
    others = (_TIME_LIKE | COARSE | {"contact", "seen", "at", "utc", *_UNITS}) - _START - _END
    alone = parts <= {"to", "from", "first", "last"}
    return bool(parts & kind) and parts <= kind | others and not alone


def is_start(name: str) -> bool:
    """Whether the column says when a contact starts."""
    return _is_bound(name, _START)


def is_end(name: str) -> bool:
    """Whether the column says when a contact ends."""
    return _is_bound(name, _END)


def is_position(name: str) -> bool:
    """Whether the column holds a coordinate."""
    return says(name, _POSITION) and not says(name, NODE)


def is_known(name: str) -> bool:
    """Whether a field is made of words that headers use."""
    known = NODE | GROUP | _NEVER | _TIME_LIKE | _ACTORS | _THINGS | {"contact", "friend"}
    known |= {side for pair in _SIDES for side in pair}
    parts = words(name)
    return set(parts) <= known and any(len(part) > 1 for part in parts)


def seconds_in(name: str) -> float | None:
    """The seconds in the unit that a name gives, as ``duration (min)`` does."""
    parts = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower())
    return _UNITS.get(parts[-1]) if parts else None


def kinds(one: str, other: str) -> tuple[str, str] | None:
    """The two kinds of node that two names stand for, such as users and items."""
    left, right = ([w for w in words(name) if w not in ("id", "name")] for name in (one, other))
    if len(left) == len(right) == 1:
        both = {left[0], right[0]}
        return (left[0], right[0]) if both & _ACTORS and both & _THINGS else None
    return None


def direction(one: str, other: str) -> int:
    """1 if two names say that contacts go from `one` to `other`, −1 if the other way, or else 0."""
    forward = says(one, _SENDING) or says(other, _RECEIVING)
    return forward - (says(other, _SENDING) or says(one, _RECEIVING))


def time_columns(header: list[str]) -> list[int]:
    """The columns with the best claim to be the time."""
    named = {k: words(name) for k, name in enumerate(header) if not is_measure(name)}
    timed = [k for k, w in named.items() if _TIME_LIKE.intersection(w) or is_start(header[k])]
    tiers = (
        [k for k, parts in named.items() if len(parts) == 1 and parts[0] in _TIME],
        [k for k in timed if not is_end(header[k])],
        timed,
        [k for k, parts in named.items() if COARSE.intersection(parts)],
    )
    sides = {k for pair in _twins(header, NODE) for k in pair}
    return next((kept for tier in tiers if (kept := [k for k in tier if k not in sides])), [])


def _twins(header: list[str], stems: Set[str] | None) -> dict[Pair, set[str]]:
    """The pairs of columns whose names differ only by one of `_SIDES`, as node_i and node_j do.

    Each comes with the words that its names share. Those must be among `stems`, if that is given.
    """
    named, found = [words(name) for name in header[:200]], {}
    # Bare start and end are nodes only where the one other column is the time.
    beside_time = len(header) == 3 and any(_TIME.intersection(parts) for parts in named)
    for (one, left), (other, right) in permutations(enumerate(named), 2):
        differing = [pair for pair in zip(left, right, strict=False) if pair[0] != pair[1]]
        if len(left) != len(right) or len(differing) != 1 or differing[0] not in _SIDES:
            continue
        shared = set(left) & set(right)
        placed = differing[0] == ("x", "y") and shared - NODE
        timed = differing[0] == ("start", "end") and not shared & NODE
        if not (placed or (timed and (shared or not beside_time))) and shared <= (stems or shared):
            found[one, other] = shared
    return found


def end_columns(header: list[str]) -> list[Pair]:
    """The pairs of columns with the best claim to be the two ends."""
    others = GROUP | _TIME_LIKE | COARSE | _NEVER | _POSITION | {"seen"}
    pairs = list(_twins(header, NODE))
    if len(pairs) > 1:
        pairs = [pair for pair in pairs if words(header[pair[0]]) != ["x"]]
    pairs = pairs or [pair for pair, stem in _twins(header, None).items() if not stem & others]
    pairs = pairs or [
        (one, other)
        for one, other in combinations(range(min(len(header), 20)), 2)
        if kinds(header[one], header[other])
    ]
    # V1, V2, V3 and a, b, c only number the columns.
    seconds = {other for _, other in pairs}
    names = [words(name) for name in header]
    return [
        (one, other)
        for one, other in pairs
        if one not in seconds and [*names[other][:-1], "3"] not in names
        if names[:3] != [["a"], ["b"], ["c"]]
        if names[other][-1] != "1" or [*names[other][:-1], "2"] not in names
    ]


def paired_columns(header: list[str], vocabulary: Set[str] | None = None) -> list[Pair]:
    """Pairs of columns such as class_i and class_j, on a word of `vocabulary` if it is given."""
    twins = _twins(header, None).items()
    return [pair for pair, stem in twins if vocabulary is None or stem & vocabulary]


def names_contacts(header: list[str]) -> bool:
    """Whether the names include a time and two ends."""
    return bool(time_columns(header) and end_columns(header))
