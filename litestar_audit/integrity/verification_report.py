"""What a verification found."""

from dataclasses import dataclass, field

MOST_LISTED = 100


@dataclass
class Findings:
    """Counts all, and lists the first hundred."""

    count: int = 0
    listed: list[str] = field(default_factory=list)

    def add(self, text: str) -> None:
        self.count += 1
        if len(self.listed) < MOST_LISTED:
            self.listed.append(text)


@dataclass
class Verification:
    """`problems` holds sentences. `unsealed` and `late` hold entry ids, and are no failure."""

    size: int = 0
    signed: bool = False
    purged: int = 0
    erased: int = 0
    problems: Findings = field(default_factory=Findings)
    unsealed: Findings = field(default_factory=Findings)
    late: Findings = field(default_factory=Findings)

    @property
    def ok(self) -> bool:
        return self.problems.count == 0

    def __bool__(self) -> bool:
        return self.ok
