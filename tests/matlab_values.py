"""MATLAB's containers, as SciPy saves them."""

import numpy as np


def cells(items):
    array = np.empty(len(items), object)
    for position, item in enumerate(items):
        array[position] = np.array(item, float) if isinstance(item, list) else item
    return array


def structs(**fields):
    length = len(next(iter(fields.values())))
    array = np.empty(length, [(name, object) for name in fields])
    for name, values in fields.items():
        array[name] = cells(values)
    return array
