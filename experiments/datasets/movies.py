"""MovieLens-1M: each user's loss at each threshold of a recommender that is trained here."""

import io
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from ml_collections import ConfigDict
from scipy import sparse

import jdisp
from experiments.datasets import SYNTHETIC
from experiments.datasets.archive import GET_AUTHORS_ZIP, authors_tensors, find

_OLDEST_AGE_CODE = 56


class Recommendations(NamedTuple):
    source: str
    thresholds: np.ndarray
    losses: np.ndarray
    groups: dict[str, np.ndarray]
    set_sizes: np.ndarray | None = None  # The mean share of the unseen movies that each threshold recommends.


def load_recommendations(data_dir: Path, config: ConfigDict) -> Recommendations:
    if config.synthetic:
        return _recommend(SYNTHETIC, *_synthetic_tables(), config)
    if tensors := authors_tensors(data_dir, "ml-1m", "loss_matrix", "group_info"):
        losses, (older_men, others) = tensors[0], tensors[1].T > 0
        groups = {"men over 55": older_men, "everyone else": others}
        return Recommendations(
            "MovieLens-1M losses (the authors' files)", np.arange(losses.shape[1]), losses, groups
        )
    ratings = _read_table(data_dir, "ratings", ["user", "movie", "stars", "time"])
    users = _read_table(data_dir, "users", ["user", "gender", "age", "occupation", "zip"])
    return _recommend("MovieLens-1M, LightFM trained here", ratings, users, config)


def split_ratings(ratings: pd.DataFrame, config: ConfigDict) -> pd.DataFrame:
    """The paper's filter, with `is_test` marking each user's latest ratings. Ties keep the file's order."""
    liked = ratings[ratings.stars >= config.least_rating]
    kept = liked[liked.groupby("user").movie.transform("size") >= config.fewest_ratings]
    kept = kept.sort_values(["user", "time"])
    return kept.assign(is_test=kept.groupby("user").cumcount(ascending=False) < config.held_out)


def _read_table(data_dir: Path, name: str, columns: list[str]) -> pd.DataFrame:
    content = find(data_dir, f"ml-1m/{name}.dat", "ml-1m.zip")
    if content is None:
        raise FileNotFoundError(
            f"There is no ml-1m/{name}.dat in {data_dir}. Download "
            f"https://files.grouplens.org/datasets/movielens/ml-1m.zip and put it there. Or, for the authors' own "
            f"losses: {GET_AUTHORS_ZIP}."
        )
    return pd.read_csv(io.BytesIO(content.replace(b"::", b"\t")), sep="\t", names=columns)


def _recommend(
    source: str, ratings: pd.DataFrame, users: pd.DataFrame, config: ConfigDict
) -> Recommendations:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*OpenMP.*")  # One thread is what makes training repeatable.
        from lightfm import LightFM

    kept = split_ratings(ratings, config)
    # Movies that no kept user liked can be recommended too.
    (rows, user_ids), movie_ids = pd.factorize(kept.user), pd.Index(ratings.movie.unique())
    columns = movie_ids.get_indexer(kept.movie)
    seen, relevant = np.zeros((2, len(user_ids), len(movie_ids)), bool)
    seen[rows, columns], relevant[rows, columns] = ~kept.is_test, kept.is_test
    model = LightFM(no_components=config.dimensions, loss="warp", random_state=config.seed)
    model.fit(sparse.coo_matrix(seen, dtype=np.float32), epochs=config.epochs, num_threads=1)
    scores = model.user_embeddings.astype(float) @ model.item_embeddings.T
    if config.biases:
        scores += model.user_biases[:, None] + model.item_biases
    scores[seen] = scores.min()
    thresholds = np.linspace(scores.min(), scores.max(), config.thresholds)
    losses = [
        jdisp.losses.precision_recall(
            scores > one, relevant, config.recall_weight, empty_precision=config.empty_precision
        )
        for one in thresholds
    ]
    set_sizes = np.array([np.sum(scores > one) for one in thresholds]) / np.sum(~seen)
    people = users.set_index("user").loc[user_ids]
    is_man, is_older = (people.gender == "M").to_numpy(), (people.age >= _OLDEST_AGE_CODE).to_numpy()
    groups = {"men over 55": is_man & is_older, "everyone else": ~(is_man & is_older), "women": ~is_man}
    return Recommendations(source, thresholds, np.transpose(losses), groups, set_sizes)


def _synthetic_tables() -> tuple[pd.DataFrame, pd.DataFrame]:
    rng = np.random.default_rng(0)
    user, movie = np.nonzero(rng.random((80, 60)) < np.linspace(0.9, 0.05, 60))
    ratings = pd.DataFrame({"user": user, "movie": movie, "stars": 5, "time": rng.permutation(len(user))})
    return ratings, pd.DataFrame({"user": range(80), "gender": ["M", "F"] * 40, "age": [56, 56, 25, 25] * 20})
