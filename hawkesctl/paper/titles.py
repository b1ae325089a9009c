"""Keeps a figure's title true when it was copied from the paper's and the config has changed.

Each of the paper's titles is a subject and then a type of kernel, as in "Sample paths, gamma
kernel".
"""

import re
from collections.abc import Sequence

from hawkesctl.curves.curve import CURVE_TYPES
from hawkesctl.model.model import Model, kernels_of

# The paper's subjects that name methods, with those methods.
_METHODS_BY_SUBJECT = {
    "Convergence of iVi": {"ivi"},
    "Convergence of iVi and Resolvent iVi": {"ivi", "resolvent"},
    "The explicit scheme against iVi": {"explicit", "ivi"},
}
_SUBJECT_BY_QUANTITY = {
    "N": "Law of the count at T",
    "Lambda": "Law of the integrated intensity at T",
}


def adapt_title(title: str, methods: Sequence[str], quantity: str, model: Model) -> str:
    """Returns the title with the kernel, methods and quantity that the figure really has.

    A title that does not have the form of the paper's is returned as it is.
    """
    kernel_types = "|".join(CURVE_TYPES)
    match = re.fullmatch(rf"(?P<subject>.+), (?:{kernel_types}) kernel", title)
    if match is None:
        return title

    subject = match["subject"]
    if subject in _METHODS_BY_SUBJECT and _METHODS_BY_SUBJECT[subject] != set(methods):
        subject = f"Convergence of {', '.join(methods)}"
    elif subject in _SUBJECT_BY_QUANTITY.values():
        subject = _SUBJECT_BY_QUANTITY[quantity]
    return f"{subject}, {_describe_kernel(model)}"


def _describe_kernel(model: Model) -> str:
    """Returns words such as "gamma kernel" or "exponential and power-law kernels"."""
    term_types = []
    for shape in kernels_of(model).shapes:
        for term in shape.parts():
            if term.mass != 0:
                term_types.append("constant" if term.type_name is None else term.type_name)
    if not term_types:
        return "no kernel"
    distinct_types = dict.fromkeys(term_types)
    noun = "kernel" if len(term_types) == 1 else "kernels"
    return f"{' and '.join(distinct_types)} {noun}"
