"""Signs that the data were not observed as the likelihood assumes.

It assumes exact times or exact counts, watched without a break wherever the window says so. The
warnings here come before all others, and no verdict is "consistent" in spite of one.
"""

from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.model.model import Model


def recording_warnings(model: Model, records: EventRecords | CountRecords) -> list[str]:
    """Returns the warnings, each with its cause and the option that cures it.

    Args:
        model: The model that was fitted to the records, or that is checked against them.
        records: The data, without the model's own history.
    """
    return list(records.observation.warnings)
