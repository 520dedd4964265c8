"""The outputs that the patterns of `read` find in a program's text."""

import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress

import regex

from nashbo.base.errors import NashboError, quote
from nashbo.base.number_text import NOT_FINITE, parse_number, possible_numbers

Pattern = regex.Pattern[str]
Match = regex.Match[str]

_AROUND = 40  # characters, within which any number ends
# What can only be more of the number that stands after or before it.
_START = regex.compile(r"(?:[\d.]|\d[eEdD][-+\u2212]?)$")
_SIGN = regex.compile(r"[-\u2212\u2013][$€£¥]?$")
_REST = regex.compile(
    r"\.?\d|\.?[eEdD][-+\u2212]?\d| [eEdD][+-]\d|\.?#|-(?:\s|$)| ?[×x*] ?10 ?\^|\*\^|//\d"
    r"|[+-]\S+[ij]\b"
)
_MARKS = ",'’_ \u00a0\u202f\u2009"  # that may stand within a number, as a point may
# What may be more of the number before it: a unit's prefix, a word such as million, or a ratio.
_DOUBTFUL_REST = regex.compile(r"[kKMGTBbmuµnp]|f\b| ?(?:[kM]|[bm]n|thousand|[mb]illion)\b|[/:]\d+")
_NO_NUMBER = regex.compile(rf"(?<![^\W\d])(?!\*){NOT_FINITE}(?!\w)")
_ATOM = r"(?:\\.|\[\^?\]?(?:\\.|[^\]\\])*\])"  # an escape or a class, which hides any bracket
# The capturing group in a pattern's source, with the group's content as group 1.
_GROUP = regex.compile(
    rf"{_ATOM}(*SKIP)(*FAIL)|\((?:\?P?<\w+>|(?!\?))((?:{_ATOM}|[^()\\]|\((?1)\))*+)\)", regex.DOTALL
)
# A brace that starts no count of repeats. Most tools take it as text, but `regex` may take it, as
# in U_{i}, to allow errors in the match.
_LITERAL_BRACE = regex.compile(rf"(?:\\[pPN]\{{[^}}]*|{_ATOM})(*SKIP)(*FAIL)|\{{(?!\d*,?\d*\}})")


def compile_pattern(name: str, text: str) -> Pattern:
    """Compile the user's pattern for the output `name`. A pattern may have one group at most."""
    try:
        pattern = regex.compile(_LITERAL_BRACE.sub(r"\\{", text), regex.MULTILINE)
    except (regex.error, RecursionError, OverflowError, ValueError) as error:
        raise NashboError(f"read: the pattern of {name} is at fault: {error}.") from None
    if pattern.groups > 1:
        raise NashboError(
            f"read: the pattern of {name} has {pattern.groups} groups. Keep the one around the "
            "value, and write the others as (?:...)."
        )
    return pattern


def _beside(text: str, start: int, end: int) -> tuple[str, str]:
    return text[max(0, start - _AROUND) : start], text[end : end + _AROUND]


class _Reading:
    """One pattern's search of a text, which must end by a deadline."""

    def __init__(self, name: str, pattern: Pattern, deadline: float) -> None:
        self.name = name
        self.pattern = pattern
        self.deadline = deadline
        self.group = pattern.groups  # the group with the value: 1, or 0 for the whole match

    def _matches(self, pattern: Pattern, text: str, start: int = 0) -> list[Match]:
        """Return the last 100 matches from `start` on in which the value's group took part."""
        left = max(self.deadline - time.process_time(), 1e-3)
        every = pattern.finditer(text, start, timeout=left, concurrent=True)
        return [*deque((match for match in every if match[self.group] is not None), maxlen=100)]

    def value(self, text: str) -> float | str | None:
        """Return the last match's value, as a number if it is one, or None without a match."""
        if not (matches := self._matches(self.pattern, text)):
            return None
        match = matches[-1]
        captured = match[self.group].strip()
        if possible_numbers(captured):
            start = text.index(captured, match.start(self.group))
            self._require_whole(match, start, start + len(captured))
            self._require_latest(match, captured)
        number = parse_number(captured)
        return captured if number is None else number

    def _longer_numbers(self, match: Match, start: int, end: int) -> list[tuple[int, int]]:
        """Return the spans of longer numbers that contain start:end, as 1,234 contains 234.

        A mark that the pattern spells out and matches is taken to separate two numbers instead.
        """
        text = match.string
        source = regex.sub(r"\{\d*,\d*\}", "", self.pattern.pattern)  # {1,3} spells no comma
        unspelt = "".join(mark for mark in _MARKS if mark not in source and mark != " ")
        left = "." + (unspelt if match.start() < start or "(?<=" in source else _MARKS)
        right = "." + (unspelt if match.end() > end or "(?=" in source else _MARKS)
        before, after = _beside(text, start, end)
        heads = regex.finditer(rf"(?<![\w.])(?:\d+[{left}])+$", before, overlapped=True)
        tail = regex.match(rf"([{right}]\d+(?:[eE][+-]?\d+)?|[+-]\d{{3}}\b)*", after)
        assert tail is not None
        firsts = [start, *(start - len(head[0]) for head in heads)]
        lasts = [end, *(end + k for k in tail.ends(1) if not regex.match(r"\.\d", after[k:]))]
        spans = [(first, last) for first in firsts for last in lasts][1:]
        return [(first, last) for first, last in spans if possible_numbers(text[first:last])]

    def _require_whole(self, match: Match, start: int, end: int) -> None:
        """Raise if the number at start:end may have lost digits, its exponent or its sign."""
        text = match.string
        before, after = _beside(text, start, end)
        is_signed = text[start] in "+-"  # as when two fields of Fortran's touch
        is_dash = regex.search(r"-(\\?[$€£¥])?\(", self.pattern.pattern)
        is_part = bool((_START.search(before) and not is_signed) or _REST.match(after))
        is_part = is_part or bool(_SIGN.search(before) and not is_dash)
        longer = self._longer_numbers(match, start, end)
        # A space may also part two columns, unless a 0 follows it or the whole follows a label.
        is_part = is_part or any(
            not regex.search(r"\d [1-9]", text[first:last])
            or regex.search(r"[:=] *-?$", text[max(0, first - _AROUND) : first])
            for first, last in longer
        )
        cause = f"the pattern of {self.name} takes only {quote(text[start:end])} of"
        around = quote(text[max(0, start - 12) : end + 12])
        remedy = "If these are two numbers, put what parts them in the pattern"
        if is_part:
            raise NashboError(
                f"read: {cause} the number in {around}. Let its group take the whole, as (\\S+) "
                f"does for one with no space. {remedy}"
            )
        if longer or (match.end() == end and _DOUBTFUL_REST.match(after)):
            raise NashboError(
                f"read: {cause} what may be one number in {around}. If the digits or the letter "
                "beside it are no part of it, put them in the pattern"
            )

    def _later_words(self, match: Match) -> list[str]:
        """Return the later values that the pattern would match if its group took any word."""
        source = self.pattern.pattern
        if not (group := _GROUP.search(source)):
            return []
        text, end = match.string, match.end()
        head, tail = source[: group.start()], source[group.end() :]
        widened = regex.compile(rf"{head}[ \t]*(\S+){tail}", regex.MULTILINE)
        words = [later[1] for later in self._matches(widened, text, end)]
        has_label = regex.search(r"[^\W\d]", regex.sub(_ATOM, "", head + tail))
        if not has_label:  # the group's own form is then all that tells its values from others
            signed = rf"[-+\u2212](?:{group[1]})|(?!\*){NOT_FINITE}"
            return [word for word in words if regex.fullmatch(signed, word)]
        if regex.search(r"[=:]", regex.sub(r"\(\?:", "", head)):
            with suppress(regex.error):  # the label may end within a group
                labelled = regex.compile(rf"{head}[ \t]*(\S+)", regex.MULTILINE)
                after_label = (later[1] for later in self._matches(labelled, text, end))
                words += [word for word in after_label if not regex.search(r"\d", word)]
        return words

    def _require_latest(self, match: Match, captured: str) -> None:
        """Raise if a value that the pattern cannot take, such as NaN, follows its last match."""
        text, end = match.string, match.end()
        words = self._later_words(match)
        if not words:
            without_nan = text[:end] + _NO_NUMBER.sub(captured, text[end:])
            if self._matches(self.pattern, without_nan, end):
                words = _NO_NUMBER.findall(text, end)
        if words:
            word = words[-1]
            raise NashboError(
                f"read: the pattern of {self.name} cannot take {quote(word)}, which comes after "
                "its last match. Use (\\S+) for any value, or put more of the line in the pattern"
            )


def matched(text: str, patterns: Mapping[str, Pattern], seconds: float) -> dict[str, float | str]:
    """Return the value of each pattern that matches. Each pattern may search for `seconds`."""
    outputs = dict[str, float | str]()
    text = text.replace("\r\n", "\n")
    for name, pattern in patterns.items():
        reading = _Reading(name, pattern, time.process_time() + seconds)
        try:
            if (value := reading.value(text)) is not None:
                outputs[name] = value
        except TimeoutError:
            raise NashboError(
                f"read: the pattern of {name} was still searching after {seconds:g} s. Take out "
                "any repeat within a repeat, such as (?:\\w+\\s*)+"
            ) from None
    return outputs
