"""Native hooks: a model's Python functions, translated to C and run as machine code."""
