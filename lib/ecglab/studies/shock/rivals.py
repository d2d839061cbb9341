"""The detectors that k-NN is compared with. They share its windows, folds and joining."""

from collections.abc import Sequence

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from ecglab.arrays import Floats
from ecglab.rhythm.features import NAMES
from ecglab.rhythm.training import Case, Voter


def crossing_rule(cases: Sequence[Case]) -> Voter:
    """Call a window shockable if its crossing rate is near that of shockable training windows.

    The threshold on the vote sets the width of the band. The two options are crossings of
    zero, and crossings of levels well away from it, which noise does not reach.
    """
    columns = [NAMES.index("crossing rate"), NAMES.index("swing rate")]
    known = np.vstack([case.features[case.shockable][:, columns] for case in cases])
    centre, spread = np.median(known, axis=0), known.std(axis=0)
    return lambda features: np.exp(-0.5 * ((features[:, columns] - centre) / spread) ** 2)


def boosted_trees(cases: Sequence[Case]) -> Voter:
    """Fit gradient-boosted trees to the same windows and classes, and vote with their odds."""
    # 100 rounds at a rate of 0.1 cost five times as much. They add 0.010 to the sensitivity at a
    # specificity of 0.99, and 0.015 at 0.995.
    trees = HistGradientBoostingClassifier(
        learning_rate=0.35, max_iter=20, max_bins=31, max_features=0.3, early_stopping=False,
        l2_regularization=1, random_state=0,
    )  # fmt: skip
    trees.fit(np.vstack([c.features for c in cases]), np.concatenate([c.classes for c in cases]))

    def vote(features: Floats) -> Floats:
        shares = np.zeros((len(features), 1, 3))
        if len(features):
            shares[:, 0, trees.classes_] = trees.predict_proba(features)
        return shares[:, :, 1:]

    return vote
