"""The readers, on small files that are laid out as the published archives are said to be."""

import io
import sys
import types
import zipfile

import numpy as np
import pandas as pd
import pytest

from configs import movielens
from experiments.datasets import classes, comments, movies

TENSORS = {
    "civil_comments/X_train": [0.9, 0.2, 0.5],
    "civil_comments/y_train": [1, 0, 1],
    "civil_comments/g_train": [[0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, 1]],
    "rxrx1/rxrx_val_logits": [[0.0, 0.0, -9.0], [9.0, 0.0, 0.0]],
    "rxrx1/rxrx_val_labels": [1, 2],
    "ml-1m/loss_matrix": [[0.1, 0.2], [0.3, 0.4]],
    "ml-1m/group_info": [[0, 1], [1, 0]],
}


class FakeTensor:
    def __init__(self, array):
        self.numpy = lambda: array.astype(float)
        self.detach = self.double = lambda: self


@pytest.fixture(params=["torch", "a stand-in for torch"])
def authors_zip(request, tmp_path, monkeypatch):
    def load(stream, *, weights_only, map_location):
        assert weights_only
        return FakeTensor(np.load(stream))

    if request.param == "torch":
        torch = pytest.importorskip("torch")
    else:
        torch = types.SimpleNamespace(
            load=load, tensor=np.array, save=lambda array, stream: np.save(stream, array)
        )
        monkeypatch.setitem(sys.modules, "torch", torch)
    with zipfile.ZipFile(tmp_path / "functional_uq-data.zip", "w") as archive:
        for name, values in TENSORS.items():
            torch.save(torch.tensor(values), stream := io.BytesIO())
            archive.writestr(f"data/{name}.pt", stream.getvalue())
    return tmp_path


def test_the_authors_archive(authors_zip):
    losses = comments.load_comments(authors_zip).losses_by_group(np.ones(1))
    np.testing.assert_allclose(
        np.r_[losses["black & female"], losses["white & male"]].ravel(), [0.01, 0.04, 0.25], atol=1e-6
    )
    np.testing.assert_allclose(classes.load_classes(authors_zip).losses(0.1), [0.25, 0.75])
    recommendations = movies.load_recommendations(authors_zip, movielens.get_config())
    np.testing.assert_allclose(
        recommendations.losses[recommendations.groups["men over 55"]], [[0.3, 0.4]], atol=1e-6
    )


def test_grouplens_zip(tmp_path):
    ratings = [
        (user, movie, 5 if user < 3 or movie < 14 else 4, 100 - movie)
        for user in (1, 2, 3)
        for movie in range(20)
    ]
    with zipfile.ZipFile(tmp_path / "ml-1m.zip", "w") as archive:
        archive.writestr(
            "ml-1m/ratings.dat", "".join("{}::{}::{}::{}\n".format(*rating) for rating in ratings)
        )
        archive.writestr(
            "ml-1m/users.dat", "1::F::56::10::48067\n2::M::56::16::70072-1234\n3::M::25::15::55117\n"
        )
    found = movies.load_recommendations(tmp_path, movielens.get_config())
    assert found.groups["men over 55"].tolist() == [False, True]
    assert found.losses[:, -1].tolist() == [0.5, 0.5]  # An empty set loses only its recall.
    split = movies.split_ratings(
        pd.DataFrame(ratings, columns=["user", "movie", "stars", "time"]), movielens.get_config()
    )
    assert set(split.movie[split.is_test]) == {0, 1, 2, 3, 4}


def test_the_papers_filter_leaves_its_users(shared_data):
    ratings = movies._read_table(shared_data, "ratings", ["user", "movie", "stars", "time"])
    assert movies.split_ratings(ratings, movielens.get_config()).user.nunique() == 4050


def test_a_damaged_archive_is_named(tmp_path):
    (tmp_path / "ml-1m.zip").write_text("version https://git-lfs.github.com/spec/v1")
    with pytest.raises(ValueError, match="Download it again"):
        movies.load_recommendations(tmp_path, movielens.get_config())
