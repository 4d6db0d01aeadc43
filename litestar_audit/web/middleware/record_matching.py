"""Finds the model and the record that a path names. In doubt it names none, because a false id is worse."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from litestar_audit.core.masking import DEFAULT_MASKING
from litestar_audit.core.text import squashed_name

_MODELS_PATH = re.compile(r"/api/models/(?P<model>[^/]+)(?P<rest>.*)", re.DOTALL)
_ID_PARAMETER = re.compile(r"\{(?:\w+_)?(?:id|pk|key|uuid)\}")
_ID_SUFFIX = re.compile(r"(?:id|pk|key|uuid|slug|number)$")
_LAST_WORD = re.compile(r"[A-Z]?[a-z]+$")
_WORD_FOR_ANY_RECORDS = ("records", "entries", "rows")
# What may follow an id or a model's name in its segment without being a part of it.
_AFTER_ID = re.compile(r"\.(?:json|xml|csv|html|pdf)|:[a-z]\w+")
_AFTER_MODEL = re.compile(rf"(?:e?s)?(?:{_AFTER_ID.pattern})?")


class Word(NamedTuple):
    """One segment of a path. It is an id if it is a parameter of the route, or else looks like one."""

    text: str
    is_id: bool


class PathRecord(NamedTuple):
    """What a path names."""

    model: str | None = None
    record: str | None = None
    # The segments after the record, or after the model if there is no record. They show that the request is
    # about something below the record, as in `/teams/5/members/9`.
    below: tuple[Word, ...] = ()


def named_in_path(scope: Mapping[str, Any], path: str, match: re.Match[str] | None) -> PathRecord:
    """Return what the groups of a pattern's `match` name, or else a path like `/api/models/User/42`."""
    model = record = None
    # The number of segments that the model and the record account for.
    used = None
    if match is not None:
        groups = match.groupdict()
        model_group = next((name for name in ("model_name", "model") if groups.get(name)), None)
        record_group = next((name for name in ("record_id", "id") if groups.get(name)), None)
        if model_group and _is_whole(match, model_group, _AFTER_MODEL):
            model, used = match[model_group], _segments_used(match, model_group)
        is_model_cut = model_group is not None and model is None
        if record_group and not is_model_cut and _is_whole(match, record_group, _AFTER_ID):
            record, used = match[record_group], _segments_used(match, record_group)
    if record is None and (shape := _MODELS_PATH.search(path)):
        model = model or shape["model"]
        record, used = _record_after_model(scope, path, path.count("/", 0, shape.start("rest")))
    return PathRecord(model, record, () if used is None else _words_after(scope, path, used))


def _is_whole(match: re.Match[str], group: str, harmless_ending: re.Pattern[str]) -> bool:
    """Whether a group has all of its value, and not just the `01` of `01a2` or the `team` of `team-invites`.

    A group may hold a part of a segment if the pattern asks for the rest, as `order-(?P<id>\\d+)` does. The
    test for that is that the pattern stops matching when the rest is taken away.
    """
    path, (start, end) = match.string, match.span(group)
    before, after = path[:start].rpartition("/")[2], path[end:].partition("/")[0]
    shortened = []
    if before:
        shortened.append(path[: start - len(before)] + path[start:])
    if after and not harmless_ending.fullmatch(after):
        shortened.append(path[:end] + path[end + len(after) :])
    return not any(_still_matches(match, group, text) for text in shortened)


def _still_matches(match: re.Match[str], group: str, path: str) -> bool:
    again = match.re.search(path)
    return again is not None and again[group] == match[group]


def _segments_used(match: re.Match[str], group: str) -> int | None:
    """Count the segments up to a group's end. Returns None if the pattern itself asks for what follows."""
    path, end = match.string, match.end(group)
    end += len(path[end:].partition("/")[0])
    if end == len(path) or _still_matches(match, group, path[:end]):
        return path.count("/", 0, end)
    # A pattern that ends in a slash asks for no particular segment after it.
    return path.count("/", 0, end) if _still_matches(match, group, f"{path[:end]}/") else None


def _record_after_model(scope: Mapping[str, Any], path: str, used: int) -> tuple[str | None, int]:
    """Return the id in `Product/7` or `Product/records/7`, and the number of segments up to it.

    A fixed word of the route is not an id. `used` is the number of segments up to the model.
    """
    words, slots = iter(path.split("/")[used + 1 :]), iter(_slots(scope)[used:])
    word, following = next(words, None), next(words, None)
    slot, next_slot = next(slots, ""), next(slots, "")
    if word == "records" and word not in (scope.get("path_params") or {}).values():
        word, slot, following, next_slot, used = following, next_slot, None, "", used + 1
    if word is None or word != slot or any(map(str.isdigit, word)):
        return word, used + 1
    return (following, used + 2) if _ID_PARAMETER.fullmatch(next_slot) else (None, used)


def _slots(scope: Mapping[str, Any]) -> list[str]:
    """Return the segments of the route, such as `teams` and `{team_id}`. A mounted app's are unknown."""
    if getattr(scope.get("route_handler"), "is_mount", False):
        return []
    return [slot for slot in scope.get("path_template", "").split("/") if slot]


def _words_after(scope: Mapping[str, Any], path: str, used: int) -> tuple[Word, ...]:
    texts, slots = path.split("/")[1:], _slots(scope)
    if slots and len(slots) == used and DEFAULT_MASKING.hides(slots[-1]):
        # A secret such as `{token:path}` is one value, however many slashes it has.
        return ()
    if len(slots) != len(texts):
        return tuple(Word(text, any(map(str.isdigit, text))) for text in texts[used:])
    pairs = zip(texts[used:], slots[used:], strict=True)
    return tuple(Word(text, slot.startswith("{") or text.isdigit()) for text, slot in pairs)


def last_parameter(scope: Mapping[str, Any]) -> Any:
    """Return the value of the parameter with which the route ends, or None if it ends in a fixed word."""
    slots, parameters = _slots(scope), scope.get("path_params")
    # Routes that differ only in the names of their parameters share one template, so names cannot be used.
    return next(reversed(parameters.values())) if parameters and slots and slots[-1].endswith("}") else None


def is_about_model(scope: Mapping[str, Any], model: str, *, is_inherited: bool) -> bool:
    """Whether the route ends at `model`, and not at something below it or beside it.

    For the model `Team`, `/teams/{id}` and `/orgs/{org}/teams` do, and `/teams/{id}/members` does not.
    `is_inherited` means that a controller or a router named the model, and not the handler itself.
    """
    slots, nouns = _slots(scope), _nouns_for(model)
    parameter = slots.pop() if slots and slots[-1].startswith("{") else ""
    word = slots.pop() if slots and not slots[-1].startswith("{") else ""
    if _noun(word) in nouns or _noun(parameter) in nouns:
        return True
    named_at = [index for index, slot in enumerate(slots) if _noun(slot) in nouns]
    if named_at:
        is_collection = word.endswith("s") and word not in _WORD_FOR_ANY_RECORDS
        is_other_thing = is_collection or (word != "" and _noun(parameter) == _noun(word))
        return not (is_other_thing or any(slot.startswith("{") for slot in slots[named_at[-1] :]))
    if not (is_inherited and any(slot.startswith("{") for slot in slots)):
        return True
    # No word names the model, so only a handler at its controller's own path, or one id below it, is sure.
    return all(re.fullmatch(r"/?(\{[^/]+\})?", path) for path in scope["route_handler"].paths)


def _nouns_for(model: str) -> set[str]:
    """Return the words by which a route may call a model: for `TeamMember`, also `members`."""
    names = {squashed_name(name) for name in (model, *_LAST_WORD.findall(model))}
    return {word for name in names for word in (name, f"{name}s", f"{name}es", f"{name[:-1]}ies")}


def _noun(slot: str) -> str:
    """Return the thing that a segment of a route is about: `team` for both `team` and `{team_id}`."""
    name = squashed_name(slot.strip("{}"))
    return _ID_SUFFIX.sub("", name) if slot.startswith("{") else name
