"""The compiled engines. Each module has a ``play_runs`` to compile, with its scratch space.

Kernels only compute: they allocate nothing, and check no bounds but those of actions.
"""
