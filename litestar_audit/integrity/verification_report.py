"""What a verification found."""

from dataclasses import dataclass, field

MOST_LISTED = 100


@dataclass
class Findings:
    """Things of one kind that a verification found."""

    count: int = 0
    """How many there are."""
    listed: list[str] = field(default_factory=list)
    """The first hundred."""

    def add(self, text: str) -> None:
        """Count one more, and list it if there is room."""
        self.count += 1
        if len(self.listed) < MOST_LISTED:
            self.listed.append(text)


@dataclass
class Verification:
    """What `verify` returns. It is true if the log verifies."""

    size: int = 0
    """How many entries were ever sealed, the purged ones included."""
    signed: bool = False
    """Whether the checkpoints' signatures were required and checked."""
    purged: int = 0
    """How many entries were purged with a receipt."""
    erased: int = 0
    """How many entries had data erased with a receipt."""
    problems: Findings = field(default_factory=Findings)
    """Each sign of tampering, as a sentence."""
    unsealed: Findings = field(default_factory=Findings)
    """The ids of entries that have no seal yet. They are no failure."""
    late: Findings = field(default_factory=Findings)
    """The ids of entries sealed over ten minutes after their time, as imported ones are. They are no failure.
    """
    exceeded: Findings = field(default_factory=Findings)
    """The ids of purges and erasures that took more entries than they had counted, as one can while the app
    writes. They are no failure.
    """

    @property
    def ok(self) -> bool:
        """Whether no problem was found."""
        return self.problems.count == 0

    def __bool__(self) -> bool:
        return self.ok
