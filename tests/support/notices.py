import ast
import re
import warnings

import gpugraph as gg


def outcome(read):
    """The result or the error, and the notices."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = read()
        except gg.InputError as error:
            result = error
    return result, " ".join(str(each.message) for each in caught if each.category is gg.GraphWarning)


def advised(message):
    return {name: ast.literal_eval(value) for name, value in re.findall(r"`(\w+)=([^`]+)`", str(message))}


def readings_in(error):
    """The options of each reading that an error offers."""
    return [options for part in str(error).split("; or ") if (options := advised(part))]
