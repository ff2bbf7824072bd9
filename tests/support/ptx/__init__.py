"""Executes the PTX that NVRTC makes of the kernel, on the host.

`module` reads it, `instructions` turns each instruction into C++, and the headers are the machine
that it runs on. Whatever is not known here is refused. The one step that this cannot see is from
PTX to a GPU's machine code.
"""
