"""What the names in a header say about the columns."""

import re
from itertools import permutations

Pair = tuple[int, int]


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_TIME = _set("t time timestamp")
_TIME_LIKE = _TIME | _set(
    "times timestamps ts tstamp stamp datetime date unix unixtime unixts epoch when onset start"
    " starttime begin end endtime stop terminus seconds sec secs ms step timestep tick frame"
    " snapshot sent created zeit datum uhrzeit temps heure tiempo fecha hora tempo tijd"
)
_COARSE = _set("day hour minute week month year period round wave")
_NEVER = _set("duration length weight count zone rssi distance rating")
_INDEX = _set("index idx row rowid unnamed no nr")
_NODE = _set(
    "id ids node n v vertex user person p individual ind indiv tag participant agent actor name"
    " animal badge device member subject student label"
)
_GROUP = _set("class c group g role status s department dept type category household team ward")
_SIDES = [
    *(("i", "j"), ("u", "v"), ("a", "b"), ("1", "2"), ("0", "1"), ("x", "y"), ("one", "two")),
    *(("source", "target"), ("source", "destination"), ("source", "dest"), ("src", "dst")),
    *(("src", "dest"), ("src", "tgt"), ("src", "trg"), ("from", "to"), ("tail", "head")),
    *(("sender", "receiver"), ("sender", "recipient"), ("caller", "callee"), ("ego", "alter")),
    *(("first", "second"), ("left", "right"), ("actor", "recipient"), ("actor", "receiver")),
    ("origin", "destination"),
]
_GLUED = re.compile(r"^(node|id|user|person|tag|class|group|role|status|c|s)([ijab])$")


def words(name: str) -> list[str]:
    """A name's words in lower case, without a unit in brackets: ``FromNodeId`` has three."""
    bare = re.sub(r"\s*[(\[][^)\]]*[)\]]\s*$", "", name[:200])
    if re.sub(r"[\W_]", "", bare).lower() in _TIME:
        return [re.sub(r"[\W_]", "", bare).lower()]
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())
    parts = [p for part in parts for p in re.split(r"(?<=.)(node)|(?<=.)(id)$", part) if p]
    return [p for part in parts for p in _GLUED.sub(r"\1 \2", part).split()]


def is_index(name: str) -> bool:
    """Whether this is what a leading row index is called."""
    return not words(name) or words(name)[0] in _INDEX


def is_measure(name: str) -> bool:
    """Whether the column measures a contact, and so is neither its time nor a node."""
    return bool(_NEVER.intersection(words(name))) or words(name) == ["w"]


def time_columns(header: list[str]) -> list[int]:
    """The columns with the best claim to be the time."""
    named = {k: words(name) for k, name in enumerate(header) if not is_measure(name)}
    tiers = (
        [k for k, parts in named.items() if len(parts) == 1 and parts[0] in _TIME],
        [k for k, parts in named.items() if _TIME_LIKE.intersection(parts)],
        [k for k, parts in named.items() if _COARSE.intersection(parts)],
    )
    sides = {k for pair in _twins(header, _NODE) for k in pair}
    return next((kept for tier in tiers if (kept := [k for k in tier if k not in sides])), [])


def _twins(header: list[str], stems: frozenset[str] | None) -> dict[Pair, set[str]]:
    """Pairs of names that differ only as the two sides do, with the words that they share."""
    named = [(k, words(name)) for k, name in enumerate(header[:200])]
    found = {}
    for (one, left), (other, right) in permutations(named, 2):
        if len(left) == len(right):
            differing = [(a, b) for a, b in zip(left, right, strict=True) if a != b]
            shared = set(left) & set(right)
            if len(differing) == 1 and differing[0] in _SIDES:
                if differing[0] == ("x", "y") and shared - _NODE:
                    continue
                if stems is None or shared <= stems:
                    found[one, other] = shared
    return found


def end_columns(header: list[str]) -> list[Pair]:
    """The pairs of columns with the best claim to be the two ends."""
    others = _GROUP | _TIME_LIKE | _COARSE | _NEVER | _set("age sex gender lat lon x y")
    pairs = list(_twins(header, _NODE))
    if len(pairs) > 1:
        pairs = [pair for pair in pairs if words(header[pair[0]]) != ["x"]]
    pairs = pairs or [pair for pair, stem in _twins(header, None).items() if not stem & others]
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


def group_columns(header: list[str]) -> list[Pair]:
    """The pairs of columns that may hold the class or role of each end."""
    return [pair for pair, stem in _twins(header, None).items() if stem & _GROUP]


def names_contacts(header: list[str]) -> bool:
    """Whether the names include a time and two ends."""
    return bool(time_columns(header) and end_columns(header))
