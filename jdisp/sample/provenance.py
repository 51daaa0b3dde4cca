"""`Provenance`: where a sample came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from jdisp.base.wording import advice


@dataclass(frozen=True)
class Provenance:
    """What `load` knows of a table beyond its rows. The defaults are those of a sample that came as arrays.

    Attributes:
      name, sha256: The file's.
      rows_read, rows_kept: The number of the table's rows, and of those that `where` kept.
      dropped_rows: The number that `drop_missing` then left out.
      glossary: What the loss, the groups and so on are.
      is_long: Whether each of the sample's rows was put together from one of the table's for each candidate.
      is_paired: Whether a row is known to be the same example for every candidate.
      candidates_from: A column whose labels made the candidates, if no filter fixes which labels it may have.
    """

    name: str | None = None
    sha256: str | None = None
    rows_read: int | None = None
    rows_kept: int | None = None
    dropped_rows: int = 0
    glossary: Mapping[str, str] = field(default_factory=dict, hash=False)
    is_long: bool = False
    is_paired: bool = True
    candidates_from: str | None = None

    def check_candidates_named(self, what: str) -> None:
        """For a guarantee over many looks, under which further rows may not bring further candidates."""
        if self.candidates_from is not None:
            raise ValueError(
                advice(
                    f"{what} needs its candidates named beforehand, since one that came later would change every "
                    f"share of delta. List just those in the table: --where='{self.candidates_from} in (A, B)'."
                )
            )

    def check_paired(self, comparison: str) -> None:
        """Rows that were paired by their order alone could be different examples, and the bound would be wrong."""
        if not self.is_paired:
            raise ValueError(
                advice(
                    f"{comparison} compares candidates on the same example, "
                    "so a long table needs --id, the column that names each row's example."
                )
            )
