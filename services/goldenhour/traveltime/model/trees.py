"""A regression forest in flat arrays, which outlive any version of scikit-learn."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import Floats, Ints, step

Rows: TypeAlias = NDArray[np.float32]
"""A row of features for each trip, at the precision that scikit-learn's trees compare at."""


class Trees(NamedTuple):
    """All the trees' nodes. Children come after their parent, so every walk ends."""

    roots: Ints
    feature: Ints
    """For each node, the column that it tests, or -1 at a leaf."""
    number: Floats
    """A leaf's prediction, or the greatest value that goes to the first child."""
    children: Ints


def flatten(forest: Any) -> Trees:
    """The trees of a fitted `RandomForestRegressor`."""
    trees = [estimator.tree_ for estimator in forest.estimators_]
    roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
    feature, number, children = [], [], []
    for root, tree in zip(roots, trees, strict=True):
        leaf = tree.children_left < 0
        feature.append(np.where(leaf, -1, tree.feature))
        number.append(np.where(leaf, tree.value[:, 0, 0], tree.threshold))
        children.append(root + np.column_stack([tree.children_left, tree.children_right]))
    return Trees(
        roots.astype(np.int32),
        np.concatenate(feature).astype(np.int32),
        np.concatenate(number),
        np.concatenate(children).astype(np.int32),
    )


def check_trees(trees: Trees, column_count: int) -> None:
    """Refuse arrays in which a walk could leave the trees or the row."""
    count = len(trees.feature)
    if trees.number.shape != (count,) or trees.children.shape != (count, 2):
        raise ValueError("the trees' arrays differ in length")
    inner = np.flatnonzero(trees.feature >= 0)
    children = trees.children[inner]
    if not (
        len(trees.roots)
        and ((trees.roots >= 0) & (trees.roots < count)).all()
        and ((children > inner[:, None]) & (children < count)).all()
        and (trees.feature < column_count).all()
        and np.isfinite(trees.number).all()
    ):
        raise ValueError("its trees are not well formed")


def predict(trees: Trees, rows: Rows) -> Floats:
    totals = np.zeros(len(rows))
    _add_leaves(trees, np.ascontiguousarray(rows, dtype=np.float32), totals)
    return totals / len(trees.roots)


@step
def _add_leaves(trees: Trees, rows: Rows, totals: Floats) -> None:
    """Add up each row's predictions, one tree at a time, so that the tree stays in the cache."""
    feature, number, children = trees.feature, trees.number, trees.children
    for root in trees.roots:
        for row in range(len(rows)):
            node = root
            while feature[node] >= 0:
                is_first = rows[row, feature[node]] <= number[node]
                node = children[node, 0 if is_first else 1]
            totals[row] += number[node]
