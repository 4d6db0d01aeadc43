"""Which life of a key an entry, or a foreign key's value in an entry, belongs to.

A key is not an identity. A life begins with a create, or with a change of key onto the key. It ends with a
delete, a change of key away or a truncation. An undo that brings a row back continues the row's life.
Across a gap or a purge, the key may have passed to another row unseen, so the life is in doubt.

`lives_in` works from a list of entries. `history/life_queries.py` reads what is needed from the database.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

from litestar_audit.core.entry import KEY_CHANGE, MOVED_IN, MOVED_OUT, SOFT_ACTIONS, AuditAction, AuditEntry
from litestar_audit.history.coverage import EARLIEST, LATEST, ROW_ACTIONS
from litestar_audit.history.record_entries import begins_record
from litestar_audit.history.table_events import read_event

_LAST_ORDER = 2**63 - 1


class Place(NamedTuple):
    """A place in the log: a time, and then the write order. By default, after all entries of that time."""

    timestamp: datetime
    order: int = _LAST_ORDER


class Doubt(NamedTuple):
    """Why a key may have passed to another row unseen.

    "unseen" means that the reader may not see the entries that would tell, or that there are too many.
    """

    cause: Literal["gap", "purge", "erasure", "unseen"]
    entry_id: str | None = None


class Gap(NamedTuple):
    """A place at which a table's rows may have changed unseen, or with `reaches_back` up to which."""

    place: Place
    doubt: Doubt
    reaches_back: bool = False


class Stretch(NamedTuple):
    """From a place in the log to the first gap after it, if there is one."""

    place: Place
    gap: Gap | None


class Resumed(NamedTuple):
    """What one of our own undos reversed. One of the first three is set.

    `is_sure` is False if an erasure has taken the proof that the undo, and not its caller, made the write.
    """

    entry: Place | None = None
    request_id: str | None = None
    moment: Place | None = None
    is_sure: bool = True


class Step(NamedTuple):
    """One entry that bears on the lives of a key.

    Attributes:
        kind: Whether it begins a life, ends one, or only shows that a row had the key.
        is_marked: Whether a trigger has marked it as its own.
        resumes: What it reverses, if one of our own undos wrote it.
    """

    place: Place
    kind: Literal["begin", "write", "end"]
    action: str
    entry_id: str
    request_id: str | None = None
    tenant_id: str | None = None
    is_marked: bool = False
    resumes: Resumed | None = None


@dataclass(frozen=True)
class Life:
    """One row's time under one key. Two values from one reading are equal if they are the same life.

    Attributes:
        number: Tells the key's lives apart, within one reading only.
        is_current: Whether the log shows no end to it, so that the live row, if there is one, is its row.
        ending: The delete, change of key or truncation that last ended it. None if it is current, or if
            another row has taken the key with no entry for the end of this one.
        resumed: The entry with which an undo last brought the row back, if one has since.
        successor: The entry with which another row last took the key, if one has since.
        doubt: Set if the row at the place that was asked about may not be the row that is current, or that
            `ending` is about.
        stretch: With a doubt, where the database may still know more of the row at that place.
    """

    model_name: str
    record_id: str
    number: int
    is_current: bool = field(default=True, compare=False)
    ending: Step | None = field(default=None, compare=False)
    resumed: Step | None = field(default=None, compare=False)
    successor: Step | None = field(default=None, compare=False)
    doubt: Doubt | None = field(default=None, compare=False)
    stretch: Stretch | None = field(default=None, compare=False)


@dataclass
class _Span:
    """A stretch in which one row had the key without a break. A life has one more for each undo."""

    number: int
    first: Step | None = None
    last: Step | None = None

    @property
    def ending(self) -> Step | None:
        return self.last if self.last and self.last.kind == "end" else None


class KeyLives:
    """The lives of one key, from its `steps` and its table's `gaps`. Both may be in any order."""

    def __init__(
        self, model_name: str, record_id: str, steps: Iterable[Step], gaps: Iterable[Gap] = ()
    ) -> None:
        self._key = model_name, record_id
        self._gaps = sorted(gaps, key=lambda gap: gap.place)
        self._spans = [_Span(0)]
        self._starts = [Place(EARLIEST, -_LAST_ORDER)]
        for step in sorted(steps, key=lambda step: step.place):
            self._pass_gap(step.place)
            self._add(step)
        self._pass_gap(Place(LATEST))

    def at(self, place: Place, *, is_new: bool = False) -> Life:
        """The life that has the key at `place`.

        While no row has the key, that is the life before, or with `is_new` the life after. A cascade or a
        deferred constraint can put a foreign key's entry just outside the life of the row that it names.
        """
        index = self._index(place)
        span, has_next = self._spans[index], index + 1 < len(self._spans)
        gap = self._gap_after(place) if span.ending and span.ending.place < place else None
        if gap and gap.reaches_back and (not has_next or gap.place <= self._starts[index + 1]):
            return Life(*self._key, -1 - index, is_current=False, doubt=gap.doubt)
        if is_new and (span.ending.place < place if span.ending else span.last is None and has_next):
            if not has_next:
                return Life(*self._key, len(self._spans), is_current=False, doubt=Doubt("unseen"))
            index += 1
        number = self._spans[index].number
        own = [n for n in range(index, len(self._spans)) if self._spans[n].number == number]
        doubts = [self._gap_in(index, place), *map(self._doubt_in, own[1:])]
        last, newest = self._spans[own[-1]], self._spans[-1]
        followers = (self._spans[n].first for n in range(len(self._spans) - 1, own[-1], -1))
        return Life(
            *self._key,
            number,
            is_current=last is newest and last.ending is None,
            ending=last.ending,
            resumed=last.first if len(own) > 1 else None,
            successor=next(filter(None, followers), None),
            doubt=next(filter(None, doubts), None),
        )

    def stretch_from(self, place: Place) -> Stretch:
        return Stretch(place, self._gap_after(place))

    def _index(self, place: Place) -> int:
        return bisect_right(self._starts, place) - 1

    def _doubt_in(self, index: int) -> Doubt | None:
        first = self._spans[index].first
        if first and first.resumes and not first.resumes.is_sure:
            return Doubt("erasure", first.entry_id)
        return self._gap_in(index, self._starts[index])

    def _gap_in(self, index: int, since: Place) -> Doubt | None:
        """The first gap after `since`, unless the span has ended by then."""
        gap, ending = self._gap_after(since), self._spans[index].ending
        return gap.doubt if gap and (ending is None or gap.place < ending.place) else None

    def _gap_after(self, place: Place) -> Gap | None:
        after = bisect_right(self._gaps, place, key=lambda gap: gap.place)
        return self._gaps[after] if after < len(self._gaps) else None

    def _pass_gap(self, until: Place) -> None:
        """Open a span for the row that may have taken the free key unseen, in a gap before `until`."""
        ending = self._spans[-1].ending
        if ending and (gap := self._gap_after(ending.place)) and gap.place < until:
            self._spans.append(_Span(len(self._spans)))
            self._starts.append(gap.place)

    def _add(self, step: Step) -> None:
        span = self._spans[-1]
        if _repeats(step, span.last) or (span.ending and step.action == AuditAction.BULK_DELETE):
            return
        # SQLite logs what a cascade does to a row before the write that brought the row to its key.
        came_early = span.first and span.first.kind == "write" and span.first.place[0] == step.place[0]
        if span.ending or (step.kind == "begin" and not came_early):
            span = _Span(len(self._spans), step)
            self._spans.append(span)
            self._starts.append(step.place)
        if step.resumes and step.kind == "begin" and (resumed := self._resumed(step.resumes)):
            span.number = resumed.number
        # In a span that a gap has opened, the first step is the first sign of a row.
        if span.first is None and len(self._spans) > 1 and step.action != AuditAction.BULK_DELETE:
            span.first = step
        span.last = step

    def _resumed(self, undone: Resumed) -> _Span | None:
        """The earlier span whose row an undo has brought back."""
        if undone.moment:
            span = self._spans[self._index(undone.moment)]
            return None if self._gap_in(self._index(undone.moment), undone.moment) else span
        ended = [(span, span.ending) for span in self._spans if span.ending]
        if undone.entry:
            # A change of key is undone through the update under the new key, which follows the ending.
            return next((span for span, end in reversed(ended) if end.place <= undone.entry), None)
        return next((span for span, end in ended if end.request_id == undone.request_id), None)


def _repeats(step: Step, last: Step | None) -> bool:
    """Whether the app or the middleware has logged again what the entry before says."""
    if last is None or step.is_marked or step.request_id is None:
        return False
    return (step.kind, step.action, step.request_id) == (last.kind, last.action, last.request_id)


def kind_of(action: str, begins: bool) -> Literal["begin", "write", "end"]:
    """The kind of step that a write is. To a tenant, a row begins when it arrives and ends when it leaves."""
    if action in (AuditAction.DELETE, KEY_CHANGE, MOVED_OUT):
        return "end"
    return "begin" if begins or action in (AuditAction.CREATE, MOVED_IN) else "write"


def lives_in(entries: Sequence[AuditEntry]) -> dict[str, Life]:
    """The life of each entry that is about a record, by the entry's id. `entries` are oldest first.

    Only the entries given are known, so pass all of a record's for the stretch, and its table's syncs,
    pauses and truncations if there are any. No undo continues a life, since a list cannot show who wrote it.
    """
    places = {entry.id: Place(entry.timestamp, order) for order, entry in enumerate(entries)}
    events = [event for event in map(read_event, entries) if event and event.is_gap]
    by_key: dict[tuple[str, str], list[AuditEntry]] = {}
    for entry in entries:
        if entry.model_name is not None and entry.record_id is not None:
            by_key.setdefault((entry.model_name, str(entry.record_id)), []).append(entry)
    found: dict[str, Life] = {}
    for (model_name, record_id), own in by_key.items():
        steps = [
            Step(places[e.id], kind_of(e.action, begins_record(e)), e.action, e.id, e.request_id)
            for e in own
            if e.action in ROW_ACTIONS and e.outcome == "success"
            # The app may have logged it by hand. One that keeps its key neither begins nor ends a life.
            if e.action not in SOFT_ACTIONS or begins_record(e)
        ]
        gaps = []
        for event in (event for event in events if event.entry.model_name == model_name):
            if event.kind == "truncation":
                steps.append(Step(places[event.entry.id], "end", event.entry.action, event.entry.id))
            else:
                gaps.append(Gap(places[event.entry.id], Doubt("gap", event.entry.id), event.reaches_back))
        lives = KeyLives(model_name, record_id, steps, gaps)
        found |= {entry.id: lives.at(places[entry.id]) for entry in own}
    return found
