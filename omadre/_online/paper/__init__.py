"""The paper's models, exactly."""
