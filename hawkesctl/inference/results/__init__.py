"""What a fit reports: estimates, standard errors, intervals and warnings."""
