"""Gets runs made, in this process, by workers or on a cluster."""
