"""A fitted model as plain arrays. Using one needs no scikit-learn."""
