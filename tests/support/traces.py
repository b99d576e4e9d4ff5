"""How far a matched drive is from Seattle's true route."""

import numpy as np


def mismatch(roads, matched, true_route):
    """Added plus missed length, over the true length (Newson and Krumm)."""
    true_ids = {line.split()[0] for line in true_route.read_text().splitlines()[1:] if line.strip()}
    driven = {roads.source_id[arc >> 1] for trip in matched.trips for arc in trip.arcs}
    is_true, is_driven = (np.isin(roads.source_id, list(ids)) for ids in (true_ids, driven))
    return roads.meters[is_true != is_driven].sum() / roads.meters[is_true].sum()
