"""The paper's simulation study, run again and set beside its published figures."""
