"""Which code answers a question for a link process and a rule."""

import inspect
from collections.abc import Callable, Iterable
from types import UnionType
from typing import Any, TypeVar, get_args

from smoulder._units import refuse_spans
from smoulder.errors import InputError
from smoulder.rules.base import Rule

Code = TypeVar("Code", bound=Callable[..., Any])
Kinds = type | UnionType
Pair = tuple[type, type]

NO_RULE = type(None)
"""The kind of rule under which a question that takes no rule is entered."""


def _each(kinds: Kinds) -> tuple[type, ...]:
    return get_args(kinds) or (kinds,)  # type: ignore[return-value]


def _concrete(kind: type) -> list[str]:
    """The names under which users know a class: its own, or for a base those of its subclasses."""
    if not inspect.isabstract(kind):
        return [kind.__name__]
    subclasses: list[type] = kind.__subclasses__()
    return [name for subclass in subclasses for name in _concrete(subclass)]


def _described(value: object) -> str:
    return f"the class {value.__name__}" if isinstance(value, type) else type(value).__name__


def matching_pair(question: str, link: object, rule: object, pairs: Iterable[Pair]) -> Pair:
    """The most specific pair of classes that `link` and `rule` belong to; else a refusal."""
    pairs = list(pairs)
    for link_kind in type(link).__mro__:
        for rule_kind in type(rule).__mro__:
            if (link_kind, rule_kind) in pairs:
                return link_kind, rule_kind
    rules: dict[str, list[str]] = {}
    for link_kind, rule_kind in pairs:
        names = [] if rule_kind is NO_RULE else _concrete(rule_kind)
        rules.setdefault(link_kind.__name__, []).extend(names)
    valid = "; ".join(
        f"{name} with {' or '.join(names)}" if names else name for name, names in rules.items()
    )
    asked = _described(link) + (f" with {_described(rule)}" if any(rules.values()) else "")
    known = any(isinstance(rule, rule_kind) for _, rule_kind in pairs)
    advice = rule.elsewhere() if isinstance(rule, Rule) and not known else ""
    raise InputError(f"{question} does not take {asked}. It takes {valid}. {advice}".strip())


class Table:
    """Code by question, type of link process and type of rule. A subclass gets its base's code."""

    def __init__(self) -> None:
        self._code: dict[str, dict[Pair, Callable[..., Any]]] = {}

    def register(
        self, question: str, links: Kinds, rules: Kinds = NO_RULE
    ) -> Callable[[Code], Code]:
        """Enter the decorated function for these classes, each given alone or as ``A | B``."""

        def enter(code: Code) -> Code:
            pairs = [(link, rule) for link in _each(links) for rule in _each(rules)]
            self._code.setdefault(question, {}).update(dict.fromkeys(pairs, code))
            return code

        return enter

    def find(self, question: str, link: object, rule: object = None) -> Callable[..., Any]:
        """The code for this link process and rule, or a refusal that lists what goes together."""
        code = self._code[question]
        found = code[matching_pair(question, link, rule, code)]
        refuse_spans(link)
        refuse_spans(rule)
        if isinstance(rule, Rule):
            rule.check_complete()
        return found
