"""The paper's eleven figures: each an experiment and a drawing of its table."""
