"""Tests of goodness of fit, and the verdict that they lead to."""
