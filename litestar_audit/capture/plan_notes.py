"""What the triggers carry for the log's readers. It has no effect on what they record."""

from dataclasses import dataclass, field
from typing import Any, Self

from litestar_audit.core.json_values import spell
from litestar_audit.core.masking import Masking
from litestar_audit.tracking.table_description import (
    Bookkeeping,
    ForeignKeyConstraint,
    Label,
    TableDescription,
)


@dataclass(frozen=True)
class PlanNotes:
    """A table's foreign keys, choices and label.

    Attributes:
        schema: The schema that the model declares, or None for the default schema.
        table: The name that the model declares, by which other tables' foreign keys know this one.
        foreign_keys: The foreign keys that the model declares.
        choices: For each field that has choices, the label for the text of each value.
        label: What names a record, or None if neither the model nor its `Track` says.
        ignored_secrets: The ignored fields that would otherwise be masked.
        bookkeeping: The fields that the ORM keeps by itself, and what each holds.
        encoded: The fields whose values the ORM decrypts or unpickles.
    """

    schema: str | None
    table: str
    foreign_keys: tuple[ForeignKeyConstraint, ...]
    choices: dict[str, dict[str, str]]
    label: Label | None
    ignored_secrets: tuple[str, ...] = ()
    bookkeeping: dict[str, Bookkeeping] = field(default_factory=dict)
    encoded: tuple[str, ...] = ()

    @classmethod
    def of(cls, description: TableDescription, masking: Masking) -> Self:
        """The notes for the described table."""
        choices = {
            field.name: dict(sorted((spell(choice.value), str(choice.label)) for choice in field.choices))
            for field in description.fields
            if field.choices
        }
        secrets = tuple(f.name for f in description.fields if f.ignored and f.needs_mask(masking))
        return cls(
            description.schema,
            description.table,
            description.foreign_keys,
            choices,
            description.label,
            secrets,
            {f.name: f.bookkeeping for f in description.fields if f.bookkeeping},
            tuple(f.name for f in description.fields if f.encoded),
        )

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Self:
        """The notes that `document` wrote."""
        foreign_keys = tuple(
            ForeignKeyConstraint(
                columns=tuple(key["columns"]),
                schema=key["schema"],
                table=key["table"],
                target_columns=tuple(key["target_columns"]),
                on_delete=key["on_delete"],
            )
            for key in document["foreign_keys"]
        )
        if label := document["label"]:
            label = Label(tuple(map(tuple, label["paths"])), tuple(label["texts"]))
        return cls(
            document["schema"],
            document["table"],
            foreign_keys,
            document["choices"],
            label,
            tuple(document.get("ignored_secrets", ())),
            document.get("bookkeeping", {}),
            tuple(document.get("encoded", ())),
        )

    def document(self) -> dict[str, Any]:
        """The notes in JSON's types."""
        return {
            "schema": self.schema,
            "table": self.table,
            "foreign_keys": [key._asdict() for key in self.foreign_keys],
            "choices": self.choices,
            "label": self.label._asdict() if self.label else None,
            "ignored_secrets": self.ignored_secrets,
            "bookkeeping": self.bookkeeping,
            "encoded": self.encoded,
        }
