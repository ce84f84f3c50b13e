"""The public mathematics, which checks its input: a module for each representation. `kernels` is unchecked."""
