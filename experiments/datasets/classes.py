"""A classifier's probabilities and the true classes: RxRx1's, or CIFAR-100's in their place."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

import jdisp
from experiments.datasets import SYNTHETIC
from experiments.datasets.archive import GET_AUTHORS_ZIP, authors_tensors


class Classes(NamedTuple):
    source: str
    probabilities: np.ndarray
    labels: np.ndarray

    def losses(self, threshold: float) -> np.ndarray:
        """The balanced-accuracy loss of predicting every class above the threshold."""
        return jdisp.losses.balanced_accuracy(self.probabilities > threshold, self.labels)


def load_classes(data_dir: Path, synthetic: bool = False) -> Classes:
    if synthetic:
        rng = np.random.default_rng(0)
        probabilities = rng.dirichlet(np.full(10, 0.2), 300)
        return Classes(SYNTHETIC, probabilities, rng.multinomial(1, probabilities).argmax(axis=1))
    if tensors := authors_tensors(data_dir, "rxrx1", "rxrx_val_logits", "rxrx_val_labels"):
        return Classes("RxRx1 (the authors' files)", special.softmax(tensors[0], axis=1), tensors[1].ravel())
    folder = data_dir / "cifar100"
    if (folder / "probs.npy").exists():
        probabilities, labels = np.load(folder / "probs.npy").astype(float), np.load(folder / "labels.npy")
        return Classes("CIFAR-100 in place of RxRx1", probabilities, labels)
    raise FileNotFoundError(
        f"There are no class probabilities in {data_dir}. {GET_AUTHORS_ZIP} and put it there. Or save "
        f"probs.npy (examples x classes) and labels.npy in {folder}."
    )
