"""Reads text and YAML as people save them, within stated limits."""

import codecs
import re
import stat
from pathlib import Path
from typing import Any

import yaml

from attitude_control.errors import ParameterError
from attitude_control.parameters.values import MAX_DEPTH

MAX_YAML_BYTES = 1_000_000
MAX_YAML_VALUES = 100_000
MAX_ALIASES = 100

_TOO_DEEP = f"nesting is over the limit of {MAX_DEPTH}; flatten it"
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of plain characters.
_TYPOGRAPHY = str.maketrans("\u00a0\u2212\u2018\u2019\u201c\u201d", " -''\"\"", "\ufeff\u200b\x1a")
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # It comes along from a Markdown page.


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text, whichever common encoding and line ending it has."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise ParameterError(f"{path} is not a file; give the path of one")
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise ParameterError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(data) > max_bytes:
        raise ParameterError(f"{path} is over the limit of {max_bytes / 1e6:g} MB; shorten it")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ParameterError(f"{path} is not a text file; save it as plain text")
    return _FENCE.sub("", text.replace("\r\n", "\n").replace("\r", "\n").translate(_TYPOGRAPHY))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if data[0:3:2] == b"\0\0" else "utf-8"


def parse_yaml(text: str, source: str) -> Any:
    """Return YAML as dicts, lists and strings.

    Scalars stay strings, so that a parameter's declared type decides what `1e-3` or `no` means.
    """
    try:
        documents = _Builder(yaml.parse(text, Loader=_LOADER), source).documents()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{source}, line {mark.line + 1}" if mark else source
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        if "nesting" in problem:  # libyaml looks ahead, and can meet its own limit before ours.
            raise ParameterError(f"{where}: {_TOO_DEEP}") from None
        cure = "indent with spaces, not tabs" if "\t" in text else "check its indents and brackets"
        raise ParameterError(f"{where} is not valid YAML ({problem}); {cure}") from None
    if len(documents) > 1:
        raise ParameterError(f"{source} holds {len(documents)} YAML documents; keep one")
    return documents[0] if documents else None


class _Builder:
    """Builds from parser events, so that a limit is met before the work that it guards is done."""

    def __init__(self, events: Any, source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._aliases = 0

    def documents(self) -> list[Any]:
        built = (
            self._build(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent)
        )
        return [document for document in built if document != ""]

    def _build(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise self._refusal(event, _TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        before = self._values
        self._count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value: Any = event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._build(item, depth + 1) for item in self._members()]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _members(self) -> Any:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for event in self._members():
            key = self._build(event, depth + 1)
            value = self._build(next(self._events), depth + 1)
            if not isinstance(key, str):
                raise self._refusal(event, "a name must be plain text")
            if key == "<<" and isinstance(value, dict):
                merged.update(value)
            elif key in own:
                raise self._refusal(event, f"{key!r:.60} is set twice; remove one")
            else:
                own[key] = value
        return {**merged, **own}

    def _alias(self, event: Any) -> Any:
        self._aliases += 1
        if self._aliases > MAX_ALIASES:
            raise self._refusal(event, f"aliases are over the limit of {MAX_ALIASES}; use fewer")
        if event.anchor not in self._anchors:
            raise self._refusal(event, f"the alias *{event.anchor} has no anchor before it")
        value, size = self._anchors[event.anchor]
        self._count(event, size)
        return value

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MAX_YAML_VALUES:
            raise self._refusal(
                event,
                f"values, with aliases expanded, are over the limit of {MAX_YAML_VALUES}; "
                "put a long trajectory in a CSV file",
            )

    def _refusal(self, event: Any, problem: str) -> ParameterError:
        return ParameterError(f"{self._source}, line {event.start_mark.line + 1}: {problem}")
