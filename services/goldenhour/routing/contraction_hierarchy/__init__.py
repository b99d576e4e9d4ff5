"""Fastest routes, by a customisable contraction hierarchy.

Nodes are ordered (`nested_dissection`) and contracted once for a network, customised for each set
of times, and then queried `one_to_one` or `one_to_many`.
"""
