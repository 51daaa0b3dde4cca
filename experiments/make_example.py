"""Makes the table that ships with jdisp. It needs statsmodels, for the data, and scikit-learn."""

import numpy as np
import pandas as pd
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from statsmodels.datasets import randhie

import jdisp
from jdisp.example import PATH

_HELD_OUT = 2_000


def make_table() -> pd.DataFrame:
    people = randhie.load_pandas().data.sample(frac=1, random_state=0)
    features, visited = people.drop(columns="mdvis"), (people.mdvis > 0).astype(int)
    held_out = people[:_HELD_OUT]
    is_unwell = held_out.hlthf + held_out.hlthp > 0
    table = {
        "health": np.select([is_unwell, held_out.hlthg > 0], ["fair or poor", "good"], "excellent"),
        "plan": np.where(held_out.lncoins > 0, "coinsurance", "no coinsurance"),
        "visited": visited[:_HELD_OUT].to_numpy(),
    }
    models = {
        "base_rate": DummyClassifier(),
        "logistic": LogisticRegression(max_iter=1000),
        "trees": GradientBoostingClassifier(random_state=0),
    }
    probabilities = {}
    for name, model in models.items():
        model.fit(features[_HELD_OUT:], visited[_HELD_OUT:])
        predicted = model.predict_proba(features[:_HELD_OUT])[:, 1]
        table[f"model_{name}"] = jdisp.losses.brier(predicted, table["visited"])
        probabilities[f"p_{name}"] = predicted
    return pd.DataFrame(table | probabilities)


if __name__ == "__main__":
    make_table().to_csv(PATH, index=False, float_format="%.5f")
