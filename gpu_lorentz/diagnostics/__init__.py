"""For the owner of a machine: does it give right results, and how fast?"""
