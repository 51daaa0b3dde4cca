"""The names under which the public methods' hooks were released. The engine uses none of them."""

from collections.abc import Hashable, Sequence

from jdisp.methods.evaluating import Evidence, evaluate
from jdisp.methods.method import Allocation, Claim, Method, Target
from jdisp.sample import Design, Sample


class ReleasedHooks(Method):
    """Each gives what the engine has in its place. A task is an allocation and a sample."""

    bounds_whole_questions = False

    @property
    def is_nested(self) -> bool:
        return "holm" in self.supports

    @property
    def is_pure(self) -> bool:
        return "jit" in self.supports

    def statements(self, term_ends: Sequence[Target], setting: Design, group: Hashable = None) -> list[Claim]:
        return self.prepare(term_ends, setting)

    def find(self, task: tuple[Allocation, Sample]) -> Evidence:
        return evaluate(task[0].claims, task[1])

    def find_one(self, task: tuple[Allocation, Sample], population: Hashable, found: Evidence) -> None:
        found |= evaluate([claim for claim in task[0].claims if claim.group == population], task[1])
