"""What can be wrong with a radio anchor."""

from typing import Literal, NamedTuple


class AnchorFault(NamedTuple):
    """One faulty anchor. As a string, it is a sentence for the user."""

    id: int
    kind: Literal["biased", "frozen", "silent"]
    offset: float = 0.0  # m by which the ranges of a biased one are too long

    def __str__(self) -> str:
        symptoms = {
            "biased": f"it reads {abs(self.offset):.2f} m {'long' if self.offset > 0 else 'short'}",
            "frozen": "it repeats one range",
            "silent": "it is within reach, and does not answer",
        }
        return f"anchor {self.id} is {self.kind}: {symptoms[self.kind]}"
