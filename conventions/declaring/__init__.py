"""How a class with declarations becomes a model: the metaclass, its checks, ports and recipes."""
