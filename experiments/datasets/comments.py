"""CivilComments: a toxicity model's probabilities, the labels, and the paper's four groups."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import jdisp
from experiments.datasets import SYNTHETIC
from experiments.datasets.archive import GET_AUTHORS_ZIP, authors_tensors

_IDENTITIES = ["male", "female", "black", "white"]
_CLIP = 1e-6  # As the authors do, before they take logits.


class Comments(NamedTuple):
    source: str
    table: pd.DataFrame

    def losses_by_group(self, scales: np.ndarray) -> dict[str, np.ndarray]:
        """Each group's Brier losses, with a column for each Platt scale."""
        logits = special.logit(self.table.score.to_numpy().clip(_CLIP, 1 - _CLIP))
        losses = jdisp.losses.brier(special.expit(logits[:, None] * scales), self.table.toxic.to_numpy())
        return {
            f"{race} & {sex}": losses[(self.table[race] > 0) & (self.table[sex] > 0)]
            for race in ("black", "white")
            for sex in ("female", "male")
        }


def load_comments(data_dir: Path, synthetic: bool = False) -> Comments:
    if synthetic:
        rng = np.random.default_rng(0)
        scores = rng.beta(0.4, 1, 400)
        identities = pd.DataFrame(rng.integers(2, size=(400, 4)), columns=_IDENTITIES)
        return Comments(SYNTHETIC, identities.assign(score=scores, toxic=rng.random(400) < scores))
    if tensors := authors_tensors(data_dir, "civil_comments", "X_train", "y_train", "g_train"):
        scores, labels = tensors[0].ravel(), tensors[1].ravel()
        # Their scripts treat these as probabilities, and their README calls them logits.
        scores = scores if np.all((scores >= 0) & (scores <= 1)) else special.expit(scores)
        table = pd.DataFrame(tensors[2], columns=_IDENTITIES).assign(score=scores, toxic=labels)
        return Comments("CivilComments train split, Detoxify scores (the authors' files)", table)
    if (path := data_dir / "civilcomments" / "intersectional.csv").exists():
        return Comments(
            "CivilComments test split, DistilBERT scores in place of Detoxify's", pd.read_csv(path)
        )
    raise FileNotFoundError(
        f"There are no CivilComments scores in {data_dir}. {GET_AUTHORS_ZIP} and put it there. Or save a table "
        f"with the columns score, toxic, {', '.join(_IDENTITIES)} as {path}."
    )
