"""The compiled engines. Each module has a ``run`` to compile, and a ``new_room`` for it to work in.

Kernels only compute: they allocate nothing, raise nothing and check no bounds.
"""
